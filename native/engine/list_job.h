// Lists directories and follows links, many in one job: handing work to another thread costs
// several times as much as listing a small directory.
#pragma once

#include <string>
#include <vector>

#include "engine/job.h"

namespace hashwright::engine {

struct ListRequest {
  std::string path;
  bool is_link;
};

class ListJob : public Job {
 public:
  explicit ListJob(std::vector<ListRequest> requests) : requests_(std::move(requests)) {}

  void Start(Pool& pool);

  // For a finished job: `Listings` of binding.d.ts.
  const std::string& listings() const { return listings_; }

 private:
  class Runner;

  const std::vector<ListRequest> requests_;
  std::string listings_;
};

}  // namespace hashwright::engine
