# cmake -B build && cmake --build build && build/decays
cmake_minimum_required(VERSION 3.16)
project(decays LANGUAGES C CXX)
enable_testing()

add_subdirectory(../../generated/decay decay)

add_executable(decays main.cpp)
target_compile_features(decays PRIVATE cxx_std_14)
target_link_libraries(decays PRIVATE decay::decay)
add_test(NAME decays COMMAND decays)
