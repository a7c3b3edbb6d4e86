cmake_minimum_required(VERSION 3.20...4.1)
project(upwind LANGUAGES CXX)

option(UPWIND_OPENMP "Use OpenMP if the compiler has it" ON)
option(UPWIND_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
option(UPWIND_RACES "Build tests/races with ThreadSanitizer, in place of the module" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
# Link-time optimisation could move wide instructions into code that every processor runs.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)

include_directories(cpp)
if(MSVC)
  # In C++17 mode, its default is to capture local constants in lambdas as if they were variables.
  add_compile_options(/Zc:lambda)
else()
  # Fused multiply-adds are written out, so that every code path rounds alike.
  add_compile_options(-ffp-contract=off -fno-math-errno -Wall -Wextra -Wno-unknown-pragmas)
endif()

if(UPWIND_RACES)
  set(sanitizers thread)
  set(UPWIND_OPENMP OFF)
  include_directories(BEFORE tests/races) # For its runtime/threads.hpp.
elseif(UPWIND_SANITIZE)
  # The same checks in far less code. AddressSanitizer reports the place of a trap.
  add_compile_options(-fsanitize-undefined-trap-on-error)
  set(sanitizers address,undefined)
endif()
if(sanitizers)
  add_compile_options(-O1 -g1 -fsanitize=${sanitizers} -fno-sanitize-recover=all)
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    # Or it merges the kernels into a few huge functions, which take far longer to instrument.
    add_compile_options(-fno-inline-functions-called-once)
    # On instrumented code, these passes take much time and gain little.
    add_compile_options(-fno-tree-pta -fno-forward-propagate -fno-dse -fira-region=one
      -fno-move-loop-invariants -fno-tree-loop-optimize)
  endif()
  # Inlined and then instrumented, its formulas take four times as long to compile.
  set_source_files_properties(cpp/mpdata/kernel/kernel.cpp PROPERTIES COMPILE_OPTIONS -O0)
  add_compile_definitions(UPWIND_SANITIZE)
  add_link_options(-fsanitize=${sanitizers})
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/*.cpp)
file(GLOB_RECURSE bindings CONFIGURE_DEPENDS cpp/bindings/*.cpp)
file(GLOB_RECURSE kernel CONFIGURE_DEPENDS cpp/*/kernel/kernel.cpp)
list(REMOVE_ITEM sources ${bindings} ${kernel})

if(UPWIND_RACES)
  set(program races)
  list(FILTER sources INCLUDE REGEX "cpp/(runtime|stepper|mpdata)/")
  list(FILTER sources EXCLUDE REGEX "cpp/runtime/threads.cpp$")
  list(FILTER kernel EXCLUDE REGEX "cpp/(graph|series)/")
  add_executable(races tests/races/main.cpp)
  find_package(Threads REQUIRED)
  target_link_libraries(races PRIVATE Threads::Threads)
else()
  set(program _core)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  # One small unit: the bindings are thin, and pybind11 is slow to compile.
  pybind11_add_module(_core MODULE NO_EXTRAS ${bindings})
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  if(NOT MSVC) # Instrumented, they cost more to optimise than to run.
    target_compile_options(_core PRIVATE $<IF:$<BOOL:${UPWIND_SANITIZE}>,-O0,-Os>)
  endif()
  install(TARGETS _core DESTINATION upwind)
endif()

add_library(numerics OBJECT ${sources})
if(sanitizers)
  # A unit for each folder, so that the standard library is instrumented less often.
  set_target_properties(numerics PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS sources)
    file(RELATIVE_PATH path ${PROJECT_SOURCE_DIR}/cpp ${source})
    string(REGEX MATCH "^[^/]+" folder ${path})
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
  endforeach()
elseif(NOT CMAKE_CXX_COMPILER_LAUNCHER) # ccache does not cache what uses precompiled headers.
  target_precompile_headers(numerics PRIVATE
    <algorithm> <array> <atomic> <cmath> <functional> <memory> <numeric> <optional> <vector>)
endif()
target_link_libraries(${program} PRIVATE numerics)

# The same kernel source, once for each instruction set.
function(add_kernel name)
  string(TOUPPER ${name} upper)
  add_library(kernel_${name} OBJECT ${kernel})
  target_compile_definitions(kernel_${name} PRIVATE UPWIND_ISA_${upper} UPWIND_KERNEL=${name}_kernel)
  target_compile_options(kernel_${name} PRIVATE ${ARGN})
  target_compile_definitions(numerics PRIVATE UPWIND_HAS_${upper})
  target_link_libraries(${program} PRIVATE kernel_${name})
endfunction()

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
  #if !defined(__x86_64__) && !defined(_M_X64)
  #error
  #endif
  int main() {}" UPWIND_X86)

add_kernel(portable $<$<NOT:$<BOOL:${MSVC}>>:-O1>) # For tests only.
add_kernel(baseline)
if(UPWIND_X86 AND MSVC)
  add_kernel(avx2 /arch:AVX2)
  add_kernel(avx512 /arch:AVX512)
elseif(UPWIND_X86)
  add_kernel(avx2 -mavx2 -mfma)
  add_kernel(avx512 -mavx512f -mfma)
endif()

if(UPWIND_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(numerics PUBLIC OpenMP::OpenMP_CXX)
  endif()
endif()
