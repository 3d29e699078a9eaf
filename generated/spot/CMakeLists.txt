# Use add_subdirectory(), or install this and find_package(spot). Then link spot::spot.
cmake_minimum_required(VERSION 3.16)
project(spot LANGUAGES C)
include(GNUInstallDirs)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" on_its_own)
option(SPOT_SELFTEST "Build the self-test, and add it to CTest" ON)
option(SPOT_NATIVE "Use every instruction of this machine's CPU" OFF)
if(on_its_own AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE RelWithDebInfo)
endif()

add_library(spot STATIC spot.c)
add_library(spot::spot ALIAS spot)
set_target_properties(spot PROPERTIES EXPORT_NAME spot)
target_compile_features(spot PUBLIC c_std_99)
target_include_directories(spot PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
if(NOT MSVC)
  target_link_libraries(spot PUBLIC m)
  if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
    target_compile_options(spot PRIVATE -ffp-contract=fast -fno-math-errno -ffunction-sections
      -fdata-sections $<$<BOOL:${SPOT_NATIVE}>:-march=native>)
  endif()
endif()

if(SPOT_SELFTEST)
  enable_testing()
  add_executable(spot_selftest spot_selftest.c)
  target_link_libraries(spot_selftest PRIVATE spot)
  add_test(NAME spot_selftest COMMAND spot_selftest)
endif()

install(TARGETS spot EXPORT spotConfig)
install(FILES spot.h TYPE INCLUDE)
install(EXPORT spotConfig NAMESPACE spot:: DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/spot)
