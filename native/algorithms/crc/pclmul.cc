// CRCs on 128-bit carry-less multiplication.
#include "algorithms/crc/x86.h"

namespace hashwright::algorithms::crc {
namespace {

template <Crc C>
constexpr UpdateFunction kUpdate = Folder<C, Xmm, 8, Xmm, Sse42, 7>::Update;

}  // namespace

const KernelLists kPclmulKernels = {{{1, RunCrc<Crc::kCrc32, kUpdate<Crc::kCrc32>>}},
                                    {{1, RunCrc<Crc::kCrc32c, kUpdate<Crc::kCrc32c>>}},
                                    {{1, RunCrc<Crc::kCrc64Nvme, kUpdate<Crc::kCrc64Nvme>>}}};

}  // namespace hashwright::algorithms::crc
