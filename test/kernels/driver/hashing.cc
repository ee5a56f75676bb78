// Commands that hash. Every input and output touches an unreadable page, so that going past it
// ends the process.
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <deque>
#include <stdexcept>

#include "commands.h"
#include "lanes/catalog.h"
#include "lanes/padding.h"
#include "lanes/plan.h"

namespace driver {
namespace {

// Bytes that end at an unreadable page, or else begin after one.
class Fenced {
 public:
  Fenced(size_t size, size_t shift, bool at_end = true) : size_(size) {
    const size_t page = sysconf(_SC_PAGESIZE), usable = (size / page + 1) * page;
    mapped_ = usable + 2 * page;
    base_ = static_cast<uint8_t*>(
        mmap(nullptr, mapped_, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    if (base_ == MAP_FAILED || mprotect(base_ + page, usable, PROT_READ | PROT_WRITE) != 0) {
      throw std::bad_alloc();
    }
    data = base_ + page + (at_end ? usable - size : 0);
    for (size_t i = 0; i < size; i++) data[i] = (i + shift) % 251;
  }
  Fenced(const Fenced&) = delete;
  ~Fenced() { munmap(base_, mapped_); }

  std::string Hex() const {
    std::string text;
    for (size_t i = 0; i < 2 * size_; i++)
      text += "0123456789abcdef"[data[i / 2] >> (i % 2 ? 0 : 4) & 15];
    return text;
  }

  uint8_t* data;

 private:
  uint8_t* base_;
  size_t size_, mapped_;
};

// A named kernel skips the self-check, which would hide a fault by dropping it.
Plan NextPlan(std::istream& arguments) {
  const Algorithm& algorithm = NextAlgorithm(arguments);
  const auto name = Next<std::string>(arguments);
  if (name == "auto") return *FindPlan(algorithm.name);
  for (const KernelSet& set : KernelSets()) {
    for (const kernels::Kernel* kernel = set.kernels; kernel->lanes != 0; kernel++) {
      if (set.family == algorithm.family && NameOf(set, *kernel) == name) {
        return SingleGearPlan(algorithm, {*kernel, nullptr}, name);
      }
    }
  }
  throw std::invalid_argument(name);
}

std::string HashInRounds(std::istream& arguments, bool in_pieces) {
  const Plan plan = NextPlan(arguments);
  const std::vector<size_t> sizes = Sizes(arguments);
  const size_t block = BlockSize(plan.algorithm->family), digest_size = plan.algorithm->digest_size;
  std::deque<Fenced> messages;
  for (size_t i = 0; i < sizes.size(); i++) messages.emplace_back(sizes[i], i, i % 5 != 4);
  const Fenced digests(sizes.size() * digest_size, 0);
  std::vector<Midstate> states(sizes.size());
  std::vector<bool> finished(sizes.size());
  for (size_t round = 0; std::count(finished.begin(), finished.end(), false) > 0; round++) {
    std::vector<Task> tasks;
    for (size_t i = 0; i < sizes.size(); i++) {
      if (finished[i]) continue;
      const size_t done = states[i].length, piece = (i + round) % 4 * block;
      finished[i] = !in_pieces || piece > sizes[i] - done;
      tasks.push_back({messages[i].data + done, finished[i] ? sizes[i] - done : piece,
                       round == 0 ? nullptr : &states[i], finished[i] ? nullptr : &states[i],
                       finished[i] ? digests.data + i * digest_size : nullptr});
    }
    Run(plan, tasks.data(), tasks.size());
  }
  return digests.Hex();
}

}  // namespace

std::string Whole(std::istream& arguments) { return HashInRounds(arguments, false); }

std::string Pieces(std::istream& arguments) { return HashInRounds(arguments, true); }

std::string Equal(std::istream& arguments) {
  const Plan plan = NextPlan(arguments);
  const std::vector<size_t> numbers = Sizes(arguments);
  const size_t prefix_size = numbers.at(0), size = numbers.at(1), count = numbers.at(2);
  const Fenced prefix(prefix_size, 0), data(size * count, 1, count % 5 != 4);
  const Fenced digests(count * plan.algorithm->digest_size, 0), state(sizeof(Midstate), 0);
  auto* const midstate = reinterpret_cast<Midstate*>(state.data);
  const Task task{prefix.data, prefix_size, nullptr, midstate, nullptr};
  Run(plan, &task, 1);
  RunEqual(plan, prefix_size > 0 ? midstate : nullptr, data.data, size, count, digests.data);
  return digests.Hex();
}

std::string Crcs(std::istream& arguments) {
  const auto index = Next<size_t>(arguments);
  const auto name = Next<std::string>(arguments);
  const uint64_t mask = UINT64_MAX >> (64 - kernels::kPolynomials[index].degree);
  kernels::CrcKernel kernel = nullptr;
  for (const CrcKernelSet& set : CrcKernelSets()) {
    if (set.name == name) kernel = set.kernels[index];
  }
  std::string values;
  uint64_t value = 0;
  size_t done = 0;
  for (const size_t size : Sizes(arguments)) {
    const Fenced piece(size, done, done % 5 != 4);
    value = name == "auto" ? UpdateCrc(Crc(index), value, piece.data, size)
                           : kernel(value ^ mask, piece.data, size) ^ mask;
    values += std::to_string(value) + " ";
    done += size;
  }
  return values;
}

}  // namespace driver
