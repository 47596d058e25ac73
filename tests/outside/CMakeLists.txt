# A project in C alone, unless PLAIN is on.
cmake_minimum_required(VERSION 3.19)
project(Outside LANGUAGES C)
if(PLAIN)
  enable_language(CXX)
  # Mapple must raise this to what Legion needs.
  set(CMAKE_CXX_STANDARD 14)
endif()

if(MAPPLE_URL)
  include(FetchContent)
  FetchContent_Declare(Mapple GIT_REPOSITORY "${MAPPLE_URL}" GIT_TAG main PATCH_COMMAND ${PREPARE})
  FetchContent_MakeAvailable(Mapple)
else()
  find_package(Mapple 0.1 REQUIRED)
endif()

add_executable(client client.c)
target_link_libraries(client PRIVATE Mapple::Mapple)
add_executable(client_auto client.c)
target_link_libraries(client_auto PRIVATE Mapple::Auto)

if(PLAIN)
  add_executable(plain plain.cc own_mapper.cc)
  target_link_libraries(plain PRIVATE Mapple::Auto)
endif()
