// CRCs on 128-bit carry-less multiplication.
#include "kernels/crc_x86.h"

namespace hashwright::kernels {
namespace {

template <Crc C>
constexpr CrcKernel kUpdate = Folder<C, Xmm, 8, Xmm, Sse42, 7>::Update;

}  // namespace

const CrcKernel kCrcPclmul[] = {kUpdate<Crc::kCrc32>, kUpdate<Crc::kCrc32c>,
                                kUpdate<Crc::kCrc64Nvme>};

}  // namespace hashwright::kernels
