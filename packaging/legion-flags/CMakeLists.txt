# Never built. mk/legion.mk configures it, and reads the flags that CMake would give a program of
# the Legion in Legion_ROOT.
cmake_minimum_required(VERSION 3.19...3.31)
project(LegionFlags LANGUAGES C CXX)

find_package(Legion CONFIG REQUIRED PATHS "${Legion_ROOT}" NO_DEFAULT_PATH)
include(../MappleLegionNeeds.cmake)
_mapple_find_needs(Legion::Legion)

# These would be the environment's, not Legion's.
set(CMAKE_CXX_FLAGS "")
set(CMAKE_EXE_LINKER_FLAGS "")
set(CMAKE_CXX_LINK_EXECUTABLE "<LINK_FLAGS> <LINK_LIBRARIES>")
add_executable(program ../auto.cc)
target_link_libraries(program PRIVATE Legion::Legion)
