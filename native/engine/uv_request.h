#pragma once

#include <uv.h>

namespace hashwright::engine {

// A synchronous file request, which needs no loop.
struct UvRequest : uv_fs_t {
  UvRequest() : uv_fs_t{} {}
  ~UvRequest() { uv_fs_req_cleanup(this); }
};

}  // namespace hashwright::engine
