# vigil_engine: the network and its CPU back ends. It needs only libc and OpenMP, so it cross-compiles alone.
foreach(name scope cgroup option random text names encoding files)
  list(APPEND VIGIL_ENGINE_BASE ${root}/base/${name}.c)
endforeach()
file(GLOB engine_sources CONFIGURE_DEPENDS ${root}/engine/*.c ${root}/engine/layers/*.c
     ${root}/kernels/*.c ${root}/kernels/reference/*.c ${root}/kernels/gpu/*.c)
add_library(vigil_engine STATIC ${VIGIL_ENGINE_BASE} ${engine_sources} ${root}/kernels/cpu/cpu.c
            ${root}/kernels/cpu/workers.c)
target_link_libraries(vigil_engine PUBLIC OpenMP::OpenMP_C pthread m ${CMAKE_DL_LIBS})

file(GLOB vector_sources CONFIGURE_DEPENDS ${root}/kernels/cpu/*.c)
list(FILTER vector_sources EXCLUDE REGEX "/(cpu|workers|complex_product.*)\\.c$")

# Compiles the vector kernels once more, with the given complex product and the flags that follow it.
function(add_instruction_set name product)
  add_library(kernels_${name} OBJECT ${vector_sources} ${root}/kernels/cpu/${product}.c)
  target_compile_definitions(kernels_${name} PRIVATE VG_ISA=${name})
  # GCC would turn short vector copies into calls to memcpy.
  target_compile_options(kernels_${name} PRIVATE -ffp-contract=fast
                         $<$<C_COMPILER_ID:GNU>:-fno-tree-loop-distribute-patterns> ${ARGN})
  target_sources(vigil_engine PRIVATE $<TARGET_OBJECTS:kernels_${name}>)
endfunction()

add_instruction_set(portable complex_product)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_instruction_set(avx2 complex_product_gauss -mavx2 -mfma)
  add_instruction_set(avx512 complex_product -mavx512f -mavx512dq -mfma)
  add_instruction_set(amx complex_product_amx -mavx512f -mavx512dq -mavx512bw -mavx512bf16 -mfma -mamx-tile -mamx-bf16)
  if(VIGIL_SANITIZE AND CMAKE_BUILD_TYPE STREQUAL Release) # at -O2 its instrumented transforms compile for minutes
    target_compile_options(kernels_amx PRIVATE -O1)
  endif()
endif()
