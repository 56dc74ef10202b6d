cmake_minimum_required(VERSION 3.22)
project(vigil VERSION 0.1.0 LANGUAGES C)

option(VIGIL_TESTS "Build the tests" OFF)
option(VIGIL_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_C_FLAGS_RELEASE "-O2 -g1 -ftree-vectorize -fno-math-errno")

# Operation tables and callbacks fix their functions' parameters, so some go unused.
set(VIGIL_WARNINGS -Wall -Wextra -Wpedantic -Wshadow -Wvla -Wno-unused-parameter -Werror)
add_compile_options("$<$<COMPILE_LANGUAGE:C>:${VIGIL_WARNINGS};-Wstrict-prototypes>")
add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64)
include_directories(${PROJECT_SOURCE_DIR} include)
if(VIGIL_SANITIZE)
  set(VIGIL_SANITIZERS -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_compile_options("$<$<COMPILE_LANGUAGE:C,CXX>:${VIGIL_SANITIZERS}>")
  add_link_options(${VIGIL_SANITIZERS})
endif()

find_package(OpenMP REQUIRED COMPONENTS C)
include(cmake/engine.cmake)

find_package(PkgConfig REQUIRED)
pkg_check_modules(LIBRARIES REQUIRED IMPORTED_TARGET hdf5 matio jansson lapacke openblas)
find_path(STB_FOLDER stb_image_write.h PATH_SUFFIXES stb REQUIRED)
find_file(VIGIL_FONT DejaVuSans.ttf PATHS /usr/share/fonts /usr/local/share/fonts
          PATH_SUFFIXES truetype/dejavu dejavu dejavu-sans-fonts TTF REQUIRED)

file(GLOB library_sources CONFIGURE_DEPENDS
     base/*.c dsp/*.c datasets/*.c sloreta/*.c models/*.c study/*.c report/*.c pipeline/*.c)
list(REMOVE_ITEM library_sources ${VIGIL_ENGINE_BASE})
add_library(libvigil STATIC ${library_sources})
set_target_properties(libvigil PROPERTIES OUTPUT_NAME vigil)
target_include_directories(libvigil SYSTEM PUBLIC ${STB_FOLDER})
target_link_libraries(libvigil PUBLIC vigil_engine PkgConfig::LIBRARIES)
set_source_files_properties(report/third_party.c PROPERTIES COMPILE_DEFINITIONS VG_FONT_FILE="${VIGIL_FONT}")
set_source_files_properties(sloreta/template.c PROPERTIES
                            COMPILE_DEFINITIONS VG_TEMPLATE_FOLDER="${PROJECT_SOURCE_DIR}/sloreta/template")

file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.c)
add_executable(vigil ${cli_sources})
target_link_libraries(vigil PRIVATE libvigil)

if(VIGIL_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
