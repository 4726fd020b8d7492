# A project that takes graphl0 by add_subdirectory, and fails if anything leaks into it.
cmake_minimum_required(VERSION 3.22)
project(parent LANGUAGES CXX)
enable_testing()

set(watched CMAKE_BUILD_TYPE CMAKE_CXX_FLAGS CMAKE_CXX_STANDARD CMAKE_INSTALL_LIBDIR BUILD_TESTING
            CMAKE_POSITION_INDEPENDENT_CODE BLA_SIZEOF_INTEGER)
foreach(name ${watched})
  set(before_${name} "${${name}}")
endforeach()

add_subdirectory(../.. graphl0)

foreach(name ${watched})
  if(NOT "${${name}}" STREQUAL "${before_${name}}")
    message(FATAL_ERROR "graphl0 changed ${name}")
  endif()
endforeach()
foreach(kind COMPILE_OPTIONS COMPILE_DEFINITIONS LINK_OPTIONS)
  get_target_property(leaked graphl0::graphl0 INTERFACE_${kind})
  if(leaked)
    message(FATAL_ERROR "graphl0 passes on the ${kind} ${leaked}")
  endif()
endforeach()

add_executable(embed ../../docs/examples/embed/embed.cpp)
target_link_libraries(embed PRIVATE graphl0::graphl0)
