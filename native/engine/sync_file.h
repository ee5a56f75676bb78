// Hashes one file for a caller who waits.
#pragma once

#include <functional>

#include "engine/engine.h"

namespace hashwright::engine {

// Works on the calling thread, except for a long file, which the engine's threads read and hash at
// the same time. `on_bytes` hears the total often, even while nothing comes, and may throw.
FileOutcomes HashFileNow(const std::function<Engine&()>& engine, FileSettings settings,
                         const io::FileRequest& request,
                         const std::function<void(uint64_t)>& on_bytes);

}  // namespace hashwright::engine
