cmake_minimum_required(VERSION 3.22...4.0)
project(graphl0 VERSION 0.1.0 LANGUAGES CXX)

include(CMakeDependentOption)
option(GRAPHL0_BUILD_TESTS "Build the C++ tests" OFF)
option(GRAPHL0_BUILD_PYTHON "Build the Python extension" OFF)
option(GRAPHL0_WERROR "Treat compiler warnings as errors" OFF)
option(GRAPHL0_UNITY_BUILD "Compile the engine in a few large units, which is quicker" ON)
set(GRAPHL0_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")
option(GRAPHL0_INSTALL "Install the library, its headers and its package" ${PROJECT_IS_TOP_LEVEL})
# The extension borrows SciPy's BLAS at run time, and sanitizers cannot see into a linked one.
cmake_dependent_option(GRAPHL0_USE_BLAS "Use a tuned BLAS for large products, if one is found" ON
                       "NOT GRAPHL0_BUILD_PYTHON;NOT GRAPHL0_SANITIZE" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()

if(NOT TARGET Eigen3::Eigen)
  # The suffix is where the cmeel-eigen package on PyPI keeps it.
  find_package(Eigen3 REQUIRED NO_MODULE PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)
endif()
find_package(Threads REQUIRED)

# pip unpacks Eigen and pybind11 in a new folder for each install, so everything would be compiled
# again. A copy in the build folder keeps its path and its dates.
function(graphl0_keep_headers target version)
  if(NOT SKBUILD)
    return()
  endif()
  string(MAKE_C_IDENTIFIER ${target}_${version} name)
  set(kept ${PROJECT_BINARY_DIR}/headers/${name})
  if(NOT EXISTS ${kept})
    get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
    list(GET folders 0 folder)
    # One library's folder may be /usr/include, so only these parts of it are copied.
    list(TRANSFORM ARGN PREPEND ${folder}/)
    file(COPY ${ARGN} DESTINATION ${kept}.partial)
    file(RENAME ${kept}.partial ${kept})
  endif()
  set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES ${kept})
endfunction()
graphl0_keep_headers(Eigen3::Eigen "${Eigen3_VERSION}" Eigen)

# The options of every target that this project compiles. None reaches a user's targets.
function(graphl0_configure target)
  target_compile_features(${target} PUBLIC cxx_std_17)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/cpp/src)
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_EXTENSIONS OFF
                        CXX_VISIBILITY_PRESET hidden UNITY_BUILD OFF)
  if(MSVC)
    target_compile_options(${target} PRIVATE /W3 /utf-8 /permissive- /bigobj /fp:precise
                           $<$<BOOL:${GRAPHL0_WERROR}>:/WX>)
    target_compile_definitions(${target} PRIVATE _CRT_SECURE_NO_WARNINGS)
  else()
    # Fused multiply-adds would make results depend on the instruction set.
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow -ffp-contract=off
                           -fno-math-errno $<$<BOOL:${GRAPHL0_WERROR}>:-Werror>)
  endif()
  if(GRAPHL0_SANITIZE)
    target_compile_options(${target} PRIVATE -fsanitize=${GRAPHL0_SANITIZE}
                           -fno-sanitize-recover=all -fno-omit-frame-pointer)
    target_compile_definitions(${target} PRIVATE _GLIBCXX_ASSERTIONS)
    target_link_options(${target} PUBLIC -fsanitize=${GRAPHL0_SANITIZE})
  endif()
endfunction()

add_subdirectory(cpp)
if(GRAPHL0_BUILD_PYTHON)
  add_subdirectory(cpp/bindings)
endif()
if(GRAPHL0_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
