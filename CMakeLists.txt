cmake_minimum_required(VERSION 3.20...4.1)
project(upwind LANGUAGES CXX)

option(UPWIND_OPENMP "Use OpenMP if the compiler has it" ON)
option(UPWIND_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
# Link-time optimisation could move wide instructions into code that every processor runs.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

include_directories(cpp)
if(NOT MSVC)
  # Fused multiply-adds are written out, so that every code path rounds alike.
  add_compile_options(-ffp-contract=off -fno-math-errno -Wall -Wextra -Wno-unknown-pragmas)
endif()
if(UPWIND_SANITIZE)
  add_compile_options(-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_compile_definitions(UPWIND_SANITIZE)
  add_link_options(-fsanitize=address,undefined)
endif()

file(GLOB sources CONFIGURE_DEPENDS cpp/*/*.cpp)
list(FILTER sources EXCLUDE REGEX "cpp/bindings/[^/]*$|stepper/kernel.cpp$")
add_library(numerics OBJECT ${sources})

# One small unit: the bindings are thin, and pybind11 is slow to compile.
file(GLOB bindings CONFIGURE_DEPENDS cpp/bindings/*.cpp)
pybind11_add_module(_core MODULE NO_EXTRAS ${bindings})
set_target_properties(_core PROPERTIES UNITY_BUILD ON)
if(NOT MSVC)
  target_compile_options(_core PRIVATE -Os)
endif()
target_link_libraries(_core PRIVATE numerics)

# The same kernel source, once for each instruction set.
function(add_kernel name)
  string(TOUPPER ${name} upper)
  add_library(kernel_${name} OBJECT cpp/stepper/kernel.cpp)
  target_compile_definitions(kernel_${name} PRIVATE UPWIND_ISA_${upper} UPWIND_KERNEL=${name}_kernel)
  target_compile_options(kernel_${name} PRIVATE ${ARGN})
  target_compile_definitions(numerics PRIVATE UPWIND_HAS_${upper})
  target_link_libraries(_core PRIVATE kernel_${name})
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

if(UPWIND_SANITIZE)
  # These would take most of the time to instrument, and the other kernels have the same source.
  target_compile_options(_core PRIVATE -O0 -g0 -fno-sanitize=all)
  target_compile_options(kernel_portable PRIVATE -O0 -g0 -fno-sanitize=all)
  if(UPWIND_X86)
    target_compile_options(kernel_baseline PRIVATE -O0 -g0 -fno-sanitize=all)
  endif()
endif()

if(UPWIND_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(numerics PUBLIC OpenMP::OpenMP_CXX)
  endif()
endif()

install(TARGETS _core DESTINATION upwind)
