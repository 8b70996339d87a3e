cmake_minimum_required(VERSION 3.18...3.30)
project(gpubin LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpu_fallback/*.cpp)
file(GLOB networks cpu_fallback/networks/network*.cpp)
# nanobind uses the stable ABI only if the component for it was asked for, which is from Python 3.12 on.
nanobind_add_module(_native STABLE_ABI NOMINSIZE ${sources})
target_include_directories(_native PRIVATE cpu_fallback kernels)
target_link_libraries(_native PRIVATE Threads::Threads)

# Contraction would round differently from the other backends. The other two change no value:
# they let loops with comparisons and square roots vectorise.
if(MSVC)
  target_compile_options(_native PRIVATE /fp:precise)
else()
  target_compile_options(_native PRIVATE -ffp-contract=off -fno-trapping-math -fno-math-errno -Wno-psabi)
  # Networks promise no exact bits, and fused multiply-adds halve their time.
  set_property(SOURCE ${networks} APPEND PROPERTY COMPILE_OPTIONS -ffp-contract=fast)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # Interleaving long chains of vector arithmetic is worth a quarter of Sauvola's time. Vectorising
  # the ends of rows is worth nothing, and doubles the build's.
  target_compile_options(_native PRIVATE -fschedule-insns -fsched-pressure --param=vect-epilogues-nomask=0)
  # There it would spill the convolutions' sums, which fill the registers.
  set_property(SOURCE ${networks} APPEND PROPERTY COMPILE_OPTIONS -fno-schedule-insns)
elseif(CMAKE_CXX_COMPILER_ID MATCHES "Clang" AND NOT MSVC)
  # A loop is compiled for AVX2 only if it is inlined into run_avx2 (common/dispatch.h).
  target_compile_options(_native PRIVATE "SHELL:-mllvm -inline-threshold=5000")
endif()

install(TARGETS _native LIBRARY DESTINATION gpubin)
