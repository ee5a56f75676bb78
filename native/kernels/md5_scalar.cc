#include "kernels/all.h"
#include "kernels/md5.h"
#include "kernels/vector_scalar.h"

namespace hashwright::kernels {

using Unit = Md5<Scalar<uint32_t>>;

const Kernel kMd5Scalar[] = {kLockstep<Unit, 1>, kLockstep<Unit, 2>, {}};

}  // namespace hashwright::kernels
