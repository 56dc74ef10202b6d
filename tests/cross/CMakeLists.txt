# The engine alone, for another processor: see scripts/test-aarch64.
cmake_minimum_required(VERSION 3.22)
project(vigil_cross LANGUAGES C)
include(../../cmake/compiler.cmake)
include(../../cmake/engine.cmake)
add_executable(check_engine check_engine.c)
target_link_libraries(check_engine PRIVATE vigil_engine)
