cmake_minimum_required(VERSION 3.18)
project(hashwright CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

set(HASHWRIGHT_NODE_INCLUDE "" CACHE PATH "Node's include/node, which has OpenSSL's headers")
set(HASHWRIGHT_SANITIZE "" CACHE STRING "A value for -fsanitize=")
option(HASHWRIGHT_WERROR "Treat warnings as errors" OFF)

if(NOT EXISTS "${HASHWRIGHT_NODE_INCLUDE}/openssl/evp.h")
  message(FATAL_ERROR "Node's headers were not found. Build with: npm run build")
endif()

include_directories(native)
include_directories(SYSTEM ${CMAKE_JS_INC} "${HASHWRIGHT_NODE_INCLUDE}")

if(MSVC)
  add_compile_options(/W3 /EHsc)
else()
  add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${HASHWRIGHT_WERROR}>:-Werror>)
endif()

# Defines hashwright_lanes: the scheduler and the kernels, each with its own instruction-set flags.
include(native/algorithms/algorithms.cmake)

if(WIN32)
  set(system windows)
  add_compile_definitions(NOMINMAX WIN32_LEAN_AND_MEAN)
else()
  set(system posix)
endif()
file(GLOB sources CONFIGURE_DEPENDS
  native/binding/*.cc native/engine/*.cc native/io/*.cc native/openssl/*.cc native/os/*_${system}.cc)
add_library(hashwright MODULE ${sources})
set_target_properties(hashwright PROPERTIES PREFIX "" SUFFIX ".node"
  LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/$<CONFIG>")
target_link_libraries(hashwright PRIVATE hashwright_lanes)
target_compile_definitions(hashwright PRIVATE
  BUILDING_NODE_EXTENSION NAPI_VERSION=8 NAPI_CPP_EXCEPTIONS NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS
  # macOS could otherwise take another addon's Napi::Error for ours.
  NAPI_CPP_CUSTOM_NAMESPACE=for_hashwright)

# Most of a file's compile time goes to the same headers, so a folder is compiled as one.
set_target_properties(hashwright PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
foreach(folder binding engine io openssl)
  file(GLOB group native/${folder}/*.cc)
  set_source_files_properties(${group} PROPERTIES UNITY_GROUP ${folder})
endforeach()

# The contract's version is the digest of its file. scripts/bundle.ts works out the same.
file(SHA256 "${PROJECT_SOURCE_DIR}/binding.d.ts" contract)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS binding.d.ts)
target_compile_definitions(hashwright PRIVATE HASHWRIGHT_CONTRACT="${contract}")

# The unrolled kernels would take minutes to compile instrumented. Their tests use guard pages.
if(HASHWRIGHT_SANITIZE)
  set(instrument -fsanitize=${HASHWRIGHT_SANITIZE} -fno-sanitize-recover=all -g1 -O1)
  target_compile_options(hashwright PRIVATE ${instrument})
  set_property(SOURCE ${lanes_sources} APPEND PROPERTY COMPILE_OPTIONS ${instrument})
  target_link_options(hashwright PRIVATE -fsanitize=${HASHWRIGHT_SANITIZE})
endif()

# zig's output is stripped as it is linked: stripping it later would break a signature for macOS.
if(ZIG_TARGET)
  target_link_options(hashwright PRIVATE -s)
  if(NOT WIN32)
    target_sources(hashwright PRIVATE native/os/operator_new.cc)
    set_source_files_properties(native/os/operator_new.cc PROPERTIES
      COMPILE_OPTIONS -fvisibility-global-new-delete=force-hidden)
  endif()
endif()

# N-API's symbols are the host's. native/binding/addon.cc binds them on Windows, and elsewhere the
# loader does.
if(WIN32)
  list(GET CMAKE_JS_INC 0 node_api)
  file(STRINGS "${node_api}/../def/node_api.def" names REGEX "^napi_")
  list(JOIN names ") EACH(" names)
  file(CONFIGURE OUTPUT node_api_functions.h
    CONTENT "#define HASHWRIGHT_NODE_API_FUNCTIONS(EACH) EACH(${names})\n")
  target_include_directories(hashwright PRIVATE "${PROJECT_BINARY_DIR}")
elseif(APPLE)
  target_link_options(hashwright PRIVATE -undefined dynamic_lookup)
  # zig's linker makes no bundles, and Node loads a library as well.
  set(CMAKE_SHARED_MODULE_CREATE_CXX_FLAGS -dynamiclib)
else()
  # now: a host without those symbols fails to load the addon, instead of exiting at the first call.
  # nodelete: the code outlives a worker that loaded it, as the exit handler needs.
  target_link_options(hashwright PRIVATE -Wl,-z,now -Wl,-z,relro -Wl,-z,nodelete)
  # Everything is bound at load, so a call to N-API needs no stub in between.
  target_compile_options(hashwright PRIVATE -fno-plt)
  # Before glibc 2.34, these are libraries of their own.
  target_link_libraries(hashwright PRIVATE -pthread ${CMAKE_DL_LIBS})
endif()

# The addon for sockets is built as the first is. node-gyp-build takes any one addon that it finds
# in a folder, so this one has a folder of its own.
if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  file(GLOB sources CONFIGURE_DEPENDS native/binding/sockets/*.cc native/os/socket*_linux.cc)
  add_library(hashwright_sockets MODULE ${sources} native/os/compat_posix.cc
    $<$<BOOL:${ZIG_TARGET}>:${PROJECT_SOURCE_DIR}/native/os/operator_new.cc>)
  foreach(property PREFIX SUFFIX COMPILE_DEFINITIONS COMPILE_OPTIONS LINK_OPTIONS)
    get_target_property(value hashwright ${property})
    set_target_properties(hashwright_sockets PROPERTIES ${property} "${value}")
  endforeach()
  set_target_properties(hashwright_sockets PROPERTIES OUTPUT_NAME hashwright
    LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/$<CONFIG>/sockets")
endif()
