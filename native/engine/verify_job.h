// Verifies a batch of signatures on several threads.
#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "bytes.h"
#include "engine/job.h"
#include "openssl/signature.h"

namespace hashwright::engine {

struct SignedMessage {
  // A position in `SignedBatch::setups`.
  uint32_t setup;
  Span message;
  Span signature;
};

struct SignedBatch {
  std::vector<openssl::SignatureSetup> setups;
  std::vector<SignedMessage> items;
  // Copies that the spans point into.
  std::vector<Memory> storage;
};

class VerifyJob : public Job {
 public:
  explicit VerifyJob(SignedBatch batch);

  void Start(Pool& pool, size_t threads);

  // 1 for each item that was verified, and 0 for any other. To be read once the job is finished.
  const std::vector<uint8_t>& answers() const { return answers_; }

 private:
  class Runner;

  const SignedBatch batch_;
  std::vector<uint8_t> answers_;
  std::atomic<size_t> next_{0};
};

}  // namespace hashwright::engine
