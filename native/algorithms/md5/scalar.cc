#include "simd/scalar.h"

#include "algorithms/md5/rounds.h"

namespace hashwright::algorithms::md5 {

using Unit = Md5<Scalar<uint32_t>>;

const Kernel kScalarKernels[] = {kLockstep<Unit, 1>, kLockstep<Unit, 2>, {}};

}  // namespace hashwright::algorithms::md5
