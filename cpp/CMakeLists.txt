file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
list(FILTER sources EXCLUDE REGEX "kernels/loops\\.cpp$")

add_library(graphl0 STATIC ${sources})
add_library(graphl0::graphl0 ALIAS graphl0)
graphl0_configure(graphl0)
target_include_directories(graphl0 PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(graphl0 PUBLIC Eigen3::Eigen PRIVATE Threads::Threads)

# Parsing Eigen takes most of a file's time, so several folders make one unit. The kernels stay
# apart, since blas.cpp renames Eigen.
set_target_properties(graphl0 PROPERTIES UNITY_BUILD ${GRAPHL0_UNITY_BUILD} UNITY_BUILD_MODE GROUP)
if(GRAPHL0_UNITY_BUILD AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  target_compile_options(graphl0 PRIVATE -Wno-subobject-linkage)  # It takes the files for headers.
endif()
foreach(folders "api|select|runtime|remote" "bounds|tree" "correlation|data|gaussian"
        "descent|heuristic|model" "joint|latent|posterior")
  set(members ${sources})
  list(FILTER members INCLUDE REGEX "cpp/src/(${folders})/")
  string(REGEX MATCH "^[a-z]+" group ${folders})
  set_source_files_properties(${members} PROPERTIES UNITY_GROUP ${group})
endforeach()

if(GRAPHL0_USE_BLAS)
  set(BLA_SIZEOF_INTEGER 4)
  set(vendor "${BLA_VENDOR}$ENV{BLA_VENDOR}")
  find_package(BLAS QUIET)
  # CMake's last resort is a plain libblas: as a rule the reference code, which Eigen outruns.
  if(BLAS_FOUND AND (vendor OR NOT BLAS_LIBRARIES MATCHES "/libblas\\.[^/]*$"))
    message(STATUS "graphl0: large products use ${BLAS_LIBRARIES}")
    # Not BLAS::BLAS, which a user's project may have defined with 64-bit integers.
    target_link_libraries(graphl0 PRIVATE ${BLAS_LINKER_FLAGS} ${BLAS_LIBRARIES})
    set_source_files_properties(src/kernels/blas.cpp PROPERTIES
                                COMPILE_DEFINITIONS GRAPHL0_LINKED_BLAS)
  else()
    message(STATUS "graphl0: found no tuned BLAS, so large products use Eigen")
  endif()
endif()

# Builds the hot loops for one instruction set, with the flags that follow its two names. The
# second is the one that users see.
function(graphl0_add_kernels isa name)
  add_library(graphl0_${isa} OBJECT src/kernels/loops.cpp)
  graphl0_configure(graphl0_${isa})
  target_compile_definitions(graphl0_${isa} PRIVATE GRAPHL0_ISA=${isa} GRAPHL0_ISA_NAME=${name})
  if(NOT isa STREQUAL baseline)
    string(TOUPPER ${isa} upper)
    target_compile_definitions(graphl0_${isa} PRIVATE GRAPHL0_BYTES GRAPHL0_BYTES_${upper})
  endif()
  target_compile_options(graphl0_${isa} PRIVATE ${ARGN})
  if(NOT MSVC AND NOT GRAPHL0_SANITIZE)
    target_compile_options(graphl0_${isa} PRIVATE -O3)  # Below -O3, GCC barely vectorises.
  endif()
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    # This pass turns the fixed-width loops back into scalar code.
    target_compile_options(graphl0_${isa} PRIVATE -fno-loop-unroll-and-jam)
  endif()
  set_target_properties(graphl0_${isa} PROPERTIES INTERPROCEDURAL_OPTIMIZATION OFF)
  target_sources(graphl0 PRIVATE $<TARGET_OBJECTS:graphl0_${isa}>)
endfunction()

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
  #if !(defined(__x86_64__) || defined(_M_X64)) || defined(_M_ARM64EC)
  #error not x86-64
  #endif
  int main() {}" GRAPHL0_TARGETS_X86_64)

check_cxx_source_compiles("
  #if !defined(__aarch64__) || defined(__AARCH64EB__) || !(defined(__linux__) || defined(__APPLE__))
  #error not 64-bit Arm on a system that reports its features
  #endif
  int main() {}" GRAPHL0_TARGETS_ARM64)

graphl0_add_kernels(baseline baseline)
if(GRAPHL0_TARGETS_X86_64)
  target_compile_definitions(graphl0 PRIVATE GRAPHL0_X86_KERNELS)
  if(MSVC)
    graphl0_add_kernels(avx2 avx2 /arch:AVX2)
    graphl0_add_kernels(avx512 avx512 /arch:AVX512)
    graphl0_add_kernels(vnni avx512 /arch:AVX512)
  else()
    set(wide -mavx512f -mavx512bw -mprefer-vector-width=512)
    graphl0_add_kernels(avx2 avx2 -mavx2)
    graphl0_add_kernels(avx512 avx512 ${wide})
    graphl0_add_kernels(vnni avx512 ${wide} -mavx512vnni)
  endif()
elseif(GRAPHL0_TARGETS_ARM64)
  target_compile_definitions(graphl0 PRIVATE GRAPHL0_ARM_KERNELS)
  graphl0_add_kernels(neon neon -march=armv8.2-a+dotprod)
endif()

if(GRAPHL0_INSTALL)
  include(CMakePackageConfigHelpers)
  include(GNUInstallDirs)
  set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/graphl0)
  install(TARGETS graphl0 EXPORT graphl0 INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(DIRECTORY include/graphl0 TYPE INCLUDE)
  install(EXPORT graphl0 NAMESPACE graphl0:: FILE graphl0Targets.cmake DESTINATION ${package_dir})
  configure_file(graphl0Config.cmake.in graphl0Config.cmake @ONLY)
  write_basic_package_version_file(graphl0ConfigVersion.cmake COMPATIBILITY SameMinorVersion)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/graphl0Config.cmake
          ${CMAKE_CURRENT_BINARY_DIR}/graphl0ConfigVersion.cmake DESTINATION ${package_dir})
endif()
