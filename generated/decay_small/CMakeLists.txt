# Use add_subdirectory(), or install this and find_package(decay). Then link decay::decay.
cmake_minimum_required(VERSION 3.16)
project(decay LANGUAGES C)
include(GNUInstallDirs)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" on_its_own)
option(DECAY_SELFTEST "Build the self-test, and add it to CTest" ON)
option(DECAY_NATIVE "Use every instruction of this machine's CPU" OFF)
if(on_its_own AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE RelWithDebInfo)
endif()

add_library(decay STATIC decay.c)
add_library(decay::decay ALIAS decay)
set_target_properties(decay PROPERTIES EXPORT_NAME decay)
target_compile_features(decay PUBLIC c_std_99)
target_include_directories(decay PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
if(NOT MSVC)
  target_link_libraries(decay PUBLIC m)
  if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
    target_compile_options(decay PRIVATE -ffp-contract=fast -fno-math-errno -ffunction-sections
      -fdata-sections $<$<BOOL:${DECAY_NATIVE}>:-march=native>)
  endif()
endif()

if(DECAY_SELFTEST)
  enable_testing()
  add_executable(decay_selftest decay_selftest.c)
  target_link_libraries(decay_selftest PRIVATE decay)
  add_test(NAME decay_selftest COMMAND decay_selftest)
endif()

install(TARGETS decay EXPORT decayConfig)
install(FILES decay.h TYPE INCLUDE)
install(EXPORT decayConfig NAMESPACE decay:: DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/decay)
