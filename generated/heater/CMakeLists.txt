# Use add_subdirectory(), or install this and find_package(heater). Then link heater::heater.
cmake_minimum_required(VERSION 3.16)
project(heater LANGUAGES C)
include(GNUInstallDirs)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" on_its_own)
option(HEATER_SELFTEST "Build the self-test, and add it to CTest" ON)
option(HEATER_NATIVE "Use every instruction of this machine's CPU" OFF)
if(on_its_own AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE RelWithDebInfo)
endif()

add_library(heater STATIC heater.c)
add_library(heater::heater ALIAS heater)
set_target_properties(heater PROPERTIES EXPORT_NAME heater)
target_compile_features(heater PUBLIC c_std_99)
target_include_directories(heater PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
if(NOT MSVC)
  target_link_libraries(heater PUBLIC m)
  if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
    target_compile_options(heater PRIVATE -ffp-contract=fast -fno-math-errno -ffunction-sections
      -fdata-sections $<$<BOOL:${HEATER_NATIVE}>:-march=native>)
  endif()
endif()

if(HEATER_SELFTEST)
  enable_testing()
  add_executable(heater_selftest heater_selftest.c)
  target_link_libraries(heater_selftest PRIVATE heater)
  add_test(NAME heater_selftest COMMAND heater_selftest)
endif()

install(TARGETS heater EXPORT heaterConfig)
install(FILES heater.h TYPE INCLUDE)
install(EXPORT heaterConfig NAMESPACE heater:: DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/heater)
