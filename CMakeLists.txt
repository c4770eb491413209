cmake_minimum_required(VERSION 3.21...4.0)
project(nonpmodelcheck LANGUAGES CXX)

option(NPMC_WERROR "Treat compiler warnings as errors" OFF)
option(NPMC_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
option(NPMC_AVX2 "On x86-64, also build the AVX2 + FMA extension" ON)
option(NPMC_UNITY "Compile the core as a few large units" ON)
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

# pip unpacks the build requirements into a new temporary folder on every install. Compiling against
# a copy, which changes only when their text does, lets the next install reuse this one's objects.
set(headers "${PROJECT_BINARY_DIR}/include")
function(mirror_headers from folder)
  file(GLOB_RECURSE names RELATIVE "${from}" "${from}/${folder}/*")
  foreach(name IN LISTS names)
    get_filename_component(parent "${headers}/${name}" DIRECTORY)
    file(MAKE_DIRECTORY "${parent}")
    file(COPY_FILE "${from}/${name}" "${headers}/${name}" ONLY_IF_DIFFERENT)
  endforeach()
endfunction()
mirror_headers("${eigen_dir}" Eigen)
mirror_headers("${pybind11_INCLUDE_DIR}" pybind11)
set_target_properties(pybind11::pybind11_headers PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${headers}")

# The licences of what is compiled in come from the very copies that were used.
if(SKBUILD_STATE STREQUAL "wheel")
  file(GLOB eigen_licences "${eigen_dir}/COPYING.*")
  file(GLOB pybind11_licences "${pybind11_INCLUDE_DIR}/../../pybind11-*.dist-info/licenses/*")
  foreach(library eigen pybind11)
    if(NOT ${library}_licences)
      message(WARNING "No licence text was found beside ${library}. Add it before you distribute.")
    endif()
    install(FILES ${${library}_licences} DESTINATION "${SKBUILD_METADATA_DIR}/licenses/${library}")
  endforeach()
endif()

# The targets are in a folder of their own because scikit-build-core deletes the top CMakeFiles,
# with any objects in it, whenever the build environment has moved.
add_subdirectory(cpp)
