cmake_minimum_required(VERSION 3.18)
project(hashwright CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

set(HASHWRIGHT_NODE_INCLUDE "" CACHE PATH "Node's include/node, which has OpenSSL's and libuv's headers")
set(HASHWRIGHT_SANITIZE "" CACHE STRING "A value for -fsanitize=")
option(HASHWRIGHT_WERROR "Treat warnings as errors" OFF)

if(NOT EXISTS "${HASHWRIGHT_NODE_INCLUDE}/openssl/evp.h")
  message(FATAL_ERROR "Node's headers were not found. Build with: npm run build")
endif()

include_directories(native)
include_directories(SYSTEM ${CMAKE_JS_INC} "${HASHWRIGHT_NODE_INCLUDE}")

if(MSVC)
  add_compile_options(/W3 /EHsc)
  add_compile_definitions(NOMINMAX)
else()
  add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${HASHWRIGHT_WERROR}>:-Werror>)
endif()

# Defines hashwright_lanes: the scheduler and the kernels, each with its own instruction-set flags.
include(native/kernels/kernels.cmake)

file(GLOB sources CONFIGURE_DEPENDS native/*.cc native/binding/*.cc native/engine/*.cc native/evp/*.cc)
add_library(hashwright SHARED ${sources} ${CMAKE_JS_SRC})
set_target_properties(hashwright PROPERTIES PREFIX "" SUFFIX ".node")
target_link_libraries(hashwright PRIVATE hashwright_lanes ${CMAKE_JS_LIB})
target_compile_definitions(hashwright PRIVATE
  NAPI_VERSION=8 NAPI_CPP_EXCEPTIONS NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS)

# The unrolled kernels would take minutes to compile instrumented. Their tests use guard pages.
if(HASHWRIGHT_SANITIZE)
  set_property(SOURCE ${sources} ${lanes_sources} APPEND PROPERTY COMPILE_OPTIONS
    -fsanitize=${HASHWRIGHT_SANITIZE} -fno-sanitize-recover=all -g1 -O1)
  target_link_options(hashwright PRIVATE -fsanitize=${HASHWRIGHT_SANITIZE})
endif()

# OpenSSL's symbols stay undefined, so that they bind to Node's copy and get its security updates.
if(APPLE)
  target_link_options(hashwright PRIVATE -undefined dynamic_lookup -Wl,-bind_at_load)
elseif(NOT MSVC)
  # now: a host without those symbols fails to load the addon, instead of exiting at the first call.
  # nodelete: the code outlives a worker that loaded it, as the exit handler needs.
  target_link_options(hashwright PRIVATE -Wl,-z,now -Wl,-z,relro -Wl,-z,nodelete)
endif()
