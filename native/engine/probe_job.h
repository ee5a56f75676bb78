// Lists directories and follows links, many in one trip: a trip to another thread costs several
// times as much as a small directory.
#pragma once

#include <string>
#include <vector>

#include "engine/job.h"

namespace hashwright::engine {

struct Probe {
  std::string path;
  bool is_link;
};

class ProbeJob : public Job {
 public:
  explicit ProbeJob(std::vector<Probe> probes) : probes_(std::move(probes)) {}

  void Start(Pool& pool);

  // For a finished job: `Findings` of binding.d.ts.
  const std::string& findings() const { return findings_; }

 private:
  class Share;

  const std::vector<Probe> probes_;
  std::string findings_;
};

}  // namespace hashwright::engine
