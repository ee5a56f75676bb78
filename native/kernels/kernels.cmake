# Defines hashwright_lanes. Instruction-set flags go on single files, so that the rest runs anywhere.
get_filename_component(native "${CMAKE_CURRENT_LIST_DIR}" DIRECTORY)

file(GLOB lanes_sources CONFIGURE_DEPENDS "${native}/lanes/*.cc")
add_library(hashwright_lanes STATIC ${lanes_sources})
set_target_properties(hashwright_lanes PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_include_directories(hashwright_lanes PUBLIC "${native}")

# Adds every kernels/*_<suffix>.cc. The remaining arguments are flags for GCC and Clang.
function(hashwright_kernels suffix msvc_flags)
  file(GLOB files CONFIGURE_DEPENDS "${native}/kernels/*_${suffix}.cc")
  target_sources(hashwright_lanes PRIVATE ${files})
  if(MSVC AND CMAKE_CXX_COMPILER_ID STREQUAL "MSVC")
    set_source_files_properties(${files} PROPERTIES COMPILE_OPTIONS "${msvc_flags}")
  else()
    set_source_files_properties(${files} PROPERTIES COMPILE_OPTIONS "${ARGN}")
  endif()
endfunction()

# The target, which on macOS and Windows need not be what CMAKE_SYSTEM_PROCESSOR says.
if(CMAKE_OSX_ARCHITECTURES)
  set(processor "${CMAKE_OSX_ARCHITECTURES}")
elseif(CMAKE_CXX_COMPILER_ARCHITECTURE_ID)
  set(processor "${CMAKE_CXX_COMPILER_ARCHITECTURE_ID}")
else()
  set(processor "${CMAKE_SYSTEM_PROCESSOR}")
endif()
string(TOLOWER "${processor}" processor)

if(processor MATCHES "^(x86_64|amd64|x64)$" AND CMAKE_SIZEOF_VOID_P EQUAL 8)
  target_compile_definitions(hashwright_lanes PUBLIC HASHWRIGHT_X64)
  hashwright_kernels(shani "" -msha -msse4.1)
endif()
