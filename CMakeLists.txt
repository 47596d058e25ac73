# For FetchContent and add_subdirectory. CMake compiles the shim, with the project's compiler and
# against its Legion; the Makefile does the rest. To install Mapple, use `make install`.
cmake_minimum_required(VERSION 3.19...3.31)

set(_mapple_project_has_cxx "${CMAKE_CXX_COMPILER_LOADED}")
project(Mapple LANGUAGES CXX)

find_program(MAPPLE_MAKE NAMES gmake make REQUIRED)
set(stage "${PROJECT_BINARY_DIR}/stage")
set(make_build "${PROJECT_BINARY_DIR}/make")
set(cargo_target "$ENV{CARGO_TARGET_DIR}")
if(NOT cargo_target)
  set(cargo_target "${PROJECT_BINARY_DIR}/cargo")
endif()
if(NOT Legion_ROOT)
  set(Legion_ROOT "$ENV{Legion_ROOT}")
endif()
if("${PROJECT_SOURCE_DIR}${PROJECT_BINARY_DIR}" MATCHES " ")
  message(FATAL_ERROR "make cannot build Mapple in a folder with a space in its path.")
endif()

# The flags of a make that runs this build are not meant for Mapple's.
set(make "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS --unset=MAKELEVEL
  "${MAPPLE_MAKE}" --silent -C "${PROJECT_SOURCE_DIR}" "BUILD=${make_build}" "PREFIX=${stage}"
  DESTDIR= "CARGO_TARGET_DIR=${cargo_target}" "Legion_ROOT=${Legion_ROOT}")

# Cargo compiles the bridge's C++ with c++ unless it is told otherwise.
find_program(MAPPLE_SYSTEM_CXX c++)
mark_as_advanced(MAPPLE_MAKE MAPPLE_SYSTEM_CXX)
get_filename_component(system_cxx "${MAPPLE_SYSTEM_CXX}" REALPATH)
get_filename_component(project_cxx "${CMAKE_CXX_COMPILER}" REALPATH)
if(NOT project_cxx STREQUAL system_cxx)
  list(APPEND make "CXX=${CMAKE_CXX_COMPILER}")
endif()

function(_mapple_make_now goal)
  execute_process(COMMAND ${make} ${goal} RESULT_VARIABLE status)
  if(NOT status EQUAL 0)
    message(FATAL_ERROR "Mapple's `make ${goal}` failed; its message is above.")
  endif()
endfunction()

if(TARGET Legion::Legion)
  add_library(Mapple::Legion INTERFACE IMPORTED GLOBAL)
  target_link_libraries(Mapple::Legion INTERFACE Legion::Legion)
else()
  _mapple_make_now(install-legion)
  include("${stage}/lib/cmake/Mapple/MappleLegion.cmake")
  _mapple_find_legion(GLOBAL)
endif()

set(core "${make_build}/libmapple-core.a")
set(shim "${make_build}/shim.cc")
set(bridge "${cargo_target}/release/bridge")
add_custom_target(mapple_core COMMAND ${make} "${core}" "${shim}" "${bridge}"
  BYPRODUCTS "${core}" "${shim}" COMMENT "Building Mapple's Rust core" VERBATIM)

add_library(mapple_shim STATIC "${shim}" packaging/auto.cc packaging/intercept.cc)
add_dependencies(mapple_shim mapple_core)
set_target_properties(mapple_shim PROPERTIES POSITION_INDEPENDENT_CODE ON UNITY_BUILD OFF)
target_compile_features(mapple_shim PRIVATE cxx_std_17)
target_include_directories(mapple_shim PRIVATE . include legion-shim)
target_include_directories(mapple_shim SYSTEM PRIVATE "${bridge}")
target_link_libraries(mapple_shim PRIVATE Mapple::Legion)

# Legion's internal classes are laid out for the instructions that it was built with. One that this
# project builds has the same flags as the shim.
if(Legion_ROOT)
  execute_process(COMMAND ${make} print-legion-instructions
    OUTPUT_VARIABLE instructions OUTPUT_STRIP_TRAILING_WHITESPACE)
  target_compile_options(mapple_shim PRIVATE ${instructions})
endif()

# By its file, because linking the target would demand a C++ linker of a project in C alone.
_mapple_make_now(install-cmake-targets)
include("${stage}/lib/cmake/Mapple/MappleTargets.cmake")
_mapple_add_targets("${PROJECT_SOURCE_DIR}/include" "$<TARGET_FILE:mapple_shim>;${core}" GLOBAL)
add_dependencies(Mapple::Mapple mapple_shim)

set(Mapple_MAPPERS_DIR "${PROJECT_SOURCE_DIR}/mappers" CACHE INTERNAL "")
