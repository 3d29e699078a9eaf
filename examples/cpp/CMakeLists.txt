# cmake -B build && cmake --build build && build/two_solvers
cmake_minimum_required(VERSION 3.16)
project(two_solvers LANGUAGES C CXX)
enable_testing()

add_subdirectory(../../generated/decay decay)
add_subdirectory(../../generated/spot spot)

add_executable(two_solvers main.cpp)
target_compile_features(two_solvers PRIVATE cxx_std_14)
target_link_libraries(two_solvers PRIVATE decay::decay spot::spot)
add_test(NAME two_solvers COMMAND two_solvers)
