#include "kernels/all.h"
#include "kernels/md5.h"
#include "kernels/vector_avx512.h"

namespace hashwright::kernels {

using Unit = Md5<Avx512<uint32_t>>;

const Kernel kMd5Avx512[] = {kLockstep<Unit, 1>, kLockstep<Unit, 2>, {}};

}  // namespace hashwright::kernels
