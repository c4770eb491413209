file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *.cpp)
list(REMOVE_ITEM sources bindings/cpu.cpp)
set(bindings ${sources})
list(FILTER bindings INCLUDE REGEX "^bindings/")
list(FILTER sources EXCLUDE REGEX "^bindings/")

# Most of the compile time goes into instantiating pybind11's and Eigen's templates, which a unit
# does once for all its files. So private names must not repeat within a unit.
foreach(source IN LISTS sources)
  if(source MATCHES "^localpoly/")
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP localpoly)
  else()
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP algebra)
  endif()
endforeach()
set_source_files_properties(${bindings} PROPERTIES UNITY_GROUP bindings)

# One extension per instruction set. In a single binary the two would share inline symbols, and
# AVX2 code could then run on a processor that lacks it.
function(add_core name optimisation)
  add_library(${name}_bindings OBJECT ${bindings})
  target_link_libraries(${name}_bindings PRIVATE pybind11::module)
  target_compile_definitions(${name}_bindings PRIVATE NPMC_MODULE=${name})
  # The bindings come last, so that the linker prefers the core's copy of an inline function.
  pybind11_add_module(${name} ${sources})
  target_link_libraries(${name} PRIVATE ${name}_bindings Threads::Threads)
  configure_part(${name} ${optimisation} ${ARGN})
  configure_part(${name}_bindings -O1 ${ARGN})
  if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND CMAKE_SIZEOF_VOID_P EQUAL 8 AND NOT NPMC_SANITIZE)
    set_source_files_properties(support/huge_pages.cpp PROPERTIES COMPILE_DEFINITIONS NPMC_HUGE_PAGES)
    target_link_options(${name} PRIVATE LINKER:--wrap=malloc,--wrap=_Znwm)
  endif()
  install(TARGETS ${name} DESTINATION nonpmodelcheck)
endfunction()

function(configure_part name optimisation)
  set_target_properties(
    ${name} PROPERTIES UNITY_BUILD ${NPMC_UNITY} UNITY_BUILD_MODE GROUP POSITION_INDEPENDENT_CODE ON
                       CXX_VISIBILITY_PRESET hidden)
  target_include_directories(${name} PRIVATE .)
  # By default Eigen puts buffers of 128 kB on the stack, which is all that a thread has with musl.
  target_compile_definitions(${name} PRIVATE EIGEN_DONT_PARALLELIZE EIGEN_STACK_ALLOCATION_LIMIT=16384)
  target_compile_options(${name} PRIVATE ${ARGN})
  if(MSVC)
    # A constexpr mutex crashes where another package has loaded an older C++ runtime.
    target_compile_definitions(${name} PRIVATE _DISABLE_CONSTEXPR_MUTEX_CONSTRUCTOR)
    target_compile_options(${name} PRIVATE /permissive- /Zc:lambda /Zc:__cplusplus /utf-8 /bigobj /W3
                                           /wd4244 /wd4267 $<$<BOOL:${NPMC_WERROR}>:/WX>)
  else()
    # Contraction is off so that grids and window edges round as they do in R, on both builds. MSVC
    # has it off from Visual Studio 2022.
    target_compile_options(
      ${name} PRIVATE -ffp-contract=off -fno-math-errno -Wall -Wextra -Wshadow
                      -Wno-ignored-attributes -Wno-psabi $<$<BOOL:${NPMC_WERROR}>:-Werror>)
    target_compile_options(${name} PRIVATE $<$<CONFIG:Release>:${optimisation}>)
  endif()
  if(NPMC_SANITIZE)
    # A conversion out of range gives different integers on x86 and ARM.
    set(sanitize -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
    # Build this with clang: under these checks, GCC's inner loops take several times as long.
    target_compile_options(${name} PRIVATE ${sanitize} -O2 -g1 -UNDEBUG -D_GLIBCXX_ASSERTIONS)
    target_link_options(${name} PRIVATE ${sanitize})
  endif()
endfunction()

include(CheckCXXSourceCompiles)
check_cxx_source_compiles(
  "#if !defined(__x86_64__) && !defined(_M_X64)\n#error\n#endif\nint main() {}" NPMC_X86_64)
# GCC does not align the stack for AVX registers on Windows (its bug 54412).
if(NOT (NPMC_AVX2 AND NPMC_X86_64) OR MINGW)
  add_core(_core_baseline -O3)
else()
  # The fallback for old processors gives up some speed for half of its compile time. A
  # sanitised build leaves it out, because each extension takes minutes.
  if(NOT NPMC_SANITIZE)
    # At -O1 GCC sees uninitialised values in Eigen that are not there. The other build checks ours.
    add_core(_core_baseline -O1 $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
  endif()
  if(MSVC)
    add_core(_core_avx2 -O3 /arch:AVX2)
  else()
    add_core(_core_avx2 -O3 -mavx2 -mfma)
  endif()
  pybind11_add_module(_cpu bindings/cpu.cpp)
  install(TARGETS _cpu DESTINATION nonpmodelcheck)
endif()
