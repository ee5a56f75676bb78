#include "kernels/all.h"
#include "kernels/md5.h"
#include "kernels/vector_neon.h"

namespace hashwright::kernels {

using Unit = Md5<Neon>;

const Kernel kMd5Neon[] = {kLockstep<Unit, 1>, kLockstep<Unit, 2>, kLockstep<Unit, 4>, {}};

}  // namespace hashwright::kernels
