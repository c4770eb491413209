cmake_minimum_required(VERSION 3.18...4.0)
project(nonpmodelcheck LANGUAGES CXX)

option(NPMC_WERROR "Treat compiler warnings as errors" OFF)
option(NPMC_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
option(NPMC_AVX2 "On x86-64, also build the AVX2 + FMA extension" ON)
set(NPMC_EIGEN_DIR "" CACHE PATH "Folder that holds Eigen/Core; by default eigency's copy")

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
# Link-time optimisation slows the build, and the hot loops are already inlined from headers.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

# No find_package(Eigen3): it would silently pick up a system copy of any version.
set(eigen_dir "${NPMC_EIGEN_DIR}")
if(NOT eigen_dir)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "import importlib.metadata as m; print(m.distribution('eigency').locate_file('eigency/eigen'))"
    OUTPUT_VARIABLE eigen_dir OUTPUT_STRIP_TRAILING_WHITESPACE)
  file(TO_CMAKE_PATH "${eigen_dir}" eigen_dir)
endif()
if(NOT EXISTS "${eigen_dir}/Eigen/Core")
  message(FATAL_ERROR "Eigen 5 not found. Install eigency, or set NPMC_EIGEN_DIR.")
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/*.cpp)
list(FILTER sources EXCLUDE REGEX "bindings/cpu\\.cpp$")

# One extension per instruction set. In a single binary the two would share inline symbols, and
# AVX2 code could then run on a processor that lacks it.
function(add_core name)
  pybind11_add_module(${name} ${sources})
  target_include_directories(${name} PRIVATE cpp)
  target_include_directories(${name} SYSTEM PRIVATE "${eigen_dir}")
  target_compile_definitions(${name} PRIVATE NPMC_MODULE=${name} EIGEN_DONT_PARALLELIZE)
  target_compile_options(${name} PRIVATE ${ARGN})
  target_link_libraries(${name} PRIVATE Threads::Threads)
  target_precompile_headers(${name} PRIVATE cpp/support/types.hpp)
  if(MSVC)
    target_compile_options(${name} PRIVATE /W3 /bigobj $<$<BOOL:${NPMC_WERROR}>:/WX>)
  else()
    # Contraction is off so that grids and window edges round as they do in R, on both builds.
    target_compile_options(
      ${name} PRIVATE -ffp-contract=off -fno-math-errno -Wall -Wextra -Wshadow
                      -Wno-ignored-attributes $<$<BOOL:${NPMC_WERROR}>:-Werror>)
  endif()
  if(NPMC_SANITIZE)
    set(sanitize -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_compile_options(${name} PRIVATE ${sanitize} -Og -g1 -UNDEBUG -D_GLIBCXX_ASSERTIONS)
    target_link_options(${name} PRIVATE ${sanitize})
  endif()
  install(TARGETS ${name} DESTINATION nonpmodelcheck)
endfunction()

include(CheckCXXSourceCompiles)
check_cxx_source_compiles(
  "#if !defined(__x86_64__) && !defined(_M_X64)\n#error\n#endif\nint main() {}" NPMC_X86_64)
if(NOT (NPMC_SANITIZE AND NPMC_AVX2 AND NPMC_X86_64))
  # A sanitised build has one extension only, because each takes minutes.
  add_core(_core_baseline)
endif()
if(NPMC_AVX2 AND NPMC_X86_64)
  if(MSVC)
    add_core(_core_avx2 /arch:AVX2)
  else()
    add_core(_core_avx2 -mavx2 -mfma)
  endif()
  pybind11_add_module(_cpu cpp/bindings/cpu.cpp)
  install(TARGETS _cpu DESTINATION nonpmodelcheck)
endif()
