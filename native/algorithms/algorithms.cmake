# Defines hashwright_lanes: the algorithms and what runs them, which need nothing from a host.
# Instruction-set flags go on single files, so that the rest runs anywhere.
get_filename_component(native "${CMAKE_CURRENT_LIST_DIR}" DIRECTORY)

file(GLOB lanes_sources CONFIGURE_DEPENDS "${native}/simd/*.cc" "${native}/lanes/*.cc"
  "${native}/algorithms/*.cc" "${native}/algorithms/*/description.cc"
  "${native}/algorithms/blake3/message.cc" "${native}/algorithms/blake3/batch.cc"
  "${native}/algorithms/fastcdc/fastcdc.cc")
add_library(hashwright_lanes STATIC ${lanes_sources})
set_target_properties(hashwright_lanes PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_include_directories(hashwright_lanes PUBLIC "${native}")

set(armv8 -march=armv8-a+crypto+crc)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC moves work next to its use, which in kernels this short of registers only adds spills.
  set(tuning -fno-tree-ter)
elseif(ZIG_TARGET MATCHES "^x86_64")
  # zig tunes for the first x64 CPUs, where two shuffles by a constant beat one by a register.
  set(tuning -Xclang=-tune-cpu -Xclang=generic
    -Xclang=-target-feature -Xclang=+fast-variable-perlane-shuffle)
  # Clang's scheduler undoes the interleaving of the lanes.
  set(keep_order -mllvm=-enable-misched=false)
  # zig turns off by name whatever is not asked for.
  set(wide_registers -mevex512)
elseif(ZIG_TARGET)
  # zig reads -march as the name of a CPU.
  set(armv8 -mcpu=baseline+aes+sha2+crc)
endif()

# Adds every algorithm's <set>.cc. The remaining arguments are flags for GCC and Clang.
function(hashwright_kernels set msvc_flags)
  file(GLOB files CONFIGURE_DEPENDS "${native}/algorithms/*/${set}.cc")
  target_sources(hashwright_lanes PRIVATE ${files})
  if(MSVC AND CMAKE_CXX_COMPILER_ID STREQUAL "MSVC")
    set_source_files_properties(${files} PROPERTIES COMPILE_OPTIONS "${msvc_flags}")
  else()
    set_source_files_properties(${files} PROPERTIES COMPILE_OPTIONS "${tuning};${ARGN}")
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

hashwright_kernels(scalar "")
if(processor MATCHES "^(x86_64|amd64|x64)$" AND CMAKE_SIZEOF_VOID_P EQUAL 8)
  target_compile_definitions(hashwright_lanes PRIVATE HASHWRIGHT_X64)
  hashwright_kernels(sse2 "")
  # AVX's encoding saves copying registers. The SHA instructions lack it, and Intel's CPUs stall when
  # they meet a 256-bit register in use.
  hashwright_kernels(shani "" -msha -mavx -mprefer-vector-width=128 ${keep_order})
  # The portable rounds again, with rotations and AND-NOT that leave their operands intact.
  hashwright_kernels(bmi2 "" -mbmi -mbmi2)
  hashwright_kernels(pclmul "" -mpclmul -msse4.2)
  hashwright_kernels(vpclmul /arch:AVX2 -mavx2 -mpclmul -mvpclmulqdq)
  hashwright_kernels(avx2 /arch:AVX2 -mavx2)
  hashwright_kernels(avx512 /arch:AVX512 -mavx512f -mavx512bw -mavx512vl -mpclmul -mvpclmulqdq
    ${wide_registers})
elseif(processor MATCHES "^(aarch64|arm64)$")
  target_compile_definitions(hashwright_lanes PRIVATE HASHWRIGHT_ARM64)
  hashwright_kernels(neon "")
  hashwright_kernels(armv8 "" ${armv8})
endif()
