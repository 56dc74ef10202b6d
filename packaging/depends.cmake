# Read by CPack: the packages that the program itself needs, without those of its optional modules.
set(scratch ${CPACK_PACKAGE_DIRECTORY}/depends)
file(WRITE ${scratch}/debian/control "")
execute_process(COMMAND dpkg-shlibdeps -O ${CPACK_VIGIL_PROGRAM} WORKING_DIRECTORY ${scratch}
                OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET COMMAND_ERROR_IS_FATAL ANY)
string(REPLACE "shlibs:Depends=" "" CPACK_DEBIAN_PACKAGE_DEPENDS "${found}")
