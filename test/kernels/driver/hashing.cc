// Commands that hash. Every input and output touches an unreadable page, so that going past it
// ends the process.
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <deque>
#include <map>
#include <memory>
#include <stdexcept>

#include "algorithms/fastcdc/fastcdc.h"
#include "commands.h"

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

struct Setting {
  Plan plan;
  size_t digest_size;
  // With a parameter, the state that every message starts from.
  std::optional<State> start;
};

// A named kernel skips the self-test, which would hide a fault by dropping it.
Plan FindPlan(const Algorithm& algorithm, const std::string& name) {
  if (name == "auto") {
    static std::map<const Algorithm*, Plan> made;
    if (made.count(&algorithm) == 0) made.emplace(&algorithm, MakePlan(algorithm, {}).value());
    return made.at(&algorithm);
  }
  for (const Candidate& candidate : FindCandidates(algorithm)) {
    if (candidate.name == name) return SingleKernelPlan(algorithm, candidate.kernel);
  }
  throw std::invalid_argument(name);
}

// The kernel's name may be followed by a colon and a parameter in hex, whose first byte is its
// kind.
Setting NextPlan(std::istream& arguments) {
  const Algorithm& algorithm = NextAlgorithm(arguments);
  const auto digest_size = Next<size_t>(arguments);
  const auto word = Next<std::string>(arguments);
  const size_t colon = word.find(':');
  Setting setting{FindPlan(algorithm, word.substr(0, colon)), digest_size, std::nullopt};
  if (colon == word.npos) return setting;
  const auto byte = [&](size_t i) {
    return std::stoi(word.substr(colon + 1 + 2 * i, 2), nullptr, 16);
  };
  const size_t size = (word.size() - colon - 3) / 2;
  const Fenced bytes(size, 0);
  for (size_t i = 0; i < size; i++) bytes.data[i] = byte(i + 1);
  const Parameter parameter{static_cast<Parameter::Kind>(byte(0)), {bytes.data, size}};
  if (!SetParameter(setting.plan, setting.start.emplace(Start(algorithm)), parameter)) {
    throw std::invalid_argument(word);
  }
  return setting;
}

std::string HashInSteps(std::istream& arguments, bool in_pieces) {
  const auto [plan, digest_size, start] = NextPlan(arguments);
  const std::vector<size_t> sizes = Sizes(arguments);
  const size_t block = plan.algorithm->construction->block_size;
  const size_t piece_sizes[] = {
      block, 0, 1, block - 1, 3 * block, 7, 2 * block + 9, block - 16 % block, 61};
  std::deque<Fenced> messages;
  for (size_t i = 0; i < sizes.size(); i++) messages.emplace_back(sizes[i], i, i % 5 != 4);
  const Fenced digests(sizes.size() * digest_size, 0);
  // Every other step leaves a message in a copy of its state.
  std::vector<State> states(2 * sizes.size());
  std::vector<bool> finished(sizes.size());
  for (size_t step = 0; std::count(finished.begin(), finished.end(), false) > 0; step++) {
    std::vector<Task> tasks;
    for (size_t i = 0; i < sizes.size(); i++) {
      if (finished[i]) continue;
      State* from = &states[2 * i + step / 2 % 2];
      State* to = &states[2 * i + (step + 1) / 2 % 2];
      const size_t done = from->length, piece = piece_sizes[(i + step) % std::size(piece_sizes)];
      finished[i] = !in_pieces || piece > sizes[i] - done;
      tasks.push_back({messages[i].data + done, finished[i] ? sizes[i] - done : piece,
                       step > 0 ? from
                       : start  ? &*start
                                : nullptr,
                       finished[i] ? nullptr : to,
                       finished[i] ? digests.data + i * digest_size : nullptr});
    }
    Run(plan, tasks.data(), tasks.size(), digest_size);
  }
  return digests.Hex();
}

}  // namespace

std::string Whole(std::istream& arguments) { return HashInSteps(arguments, false); }

std::string Pieces(std::istream& arguments) { return HashInSteps(arguments, true); }

std::string Single(std::istream& arguments) {
  const auto [plan, digest_size, start] = NextPlan(arguments);
  const Fenced digest(digest_size, 0);
  State state = start.value_or(Start(*plan.algorithm));
  std::string digests;
  for (const size_t size : Sizes(arguments)) {
    const Fenced piece(size, state.length, state.length % 5 != 4);
    Update(plan, state, {piece.data, size});
    State copy = state;
    Finish(plan, copy, digest.data, digest_size);
    digests += digest.Hex();
  }
  return digests;
}

std::string Equal(std::istream& arguments) {
  const auto [plan, digest_size, start] = NextPlan(arguments);
  const std::vector<size_t> numbers = Sizes(arguments);
  const size_t prefix_size = numbers.at(0), size = numbers.at(1), count = numbers.at(2);
  const Fenced prefix(prefix_size, 0), data(size * count, 1, count % 5 != 4);
  const Fenced digests(count * digest_size, 0), state_bytes(sizeof(State), 0);
  const std::unique_ptr<State, void (*)(State*)> owner(new (state_bytes.data) State{},
                                                       std::destroy_at<State>);
  State* const state = owner.get();
  const Task task{prefix.data, prefix_size, start ? &*start : nullptr, state, nullptr};
  Run(plan, &task, 1, digest_size);
  RunEqual(plan, prefix_size > 0 || start ? state : nullptr, data.data, size, count, digests.data,
           digest_size);
  return digests.Hex();
}

std::string Late(std::istream& arguments) {
  const Setting setting = NextPlan(arguments);
  const auto size = Next<size_t>(arguments);
  const std::vector<size_t> lengths = Sizes(arguments);
  const Algorithm& algorithm = *setting.plan.algorithm;
  const size_t block = algorithm.construction->block_size;
  const Fenced digests(lengths.size() * setting.digest_size, 0);
  std::deque<Fenced> messages;
  std::vector<State> states(lengths.size(), Start(algorithm));
  std::vector<Task> tasks;
  for (size_t i = 0; i < lengths.size(); i++) {
    // The first block is put in by hand, as one that waits to learn whether it is the last.
    const uint8_t* data = messages.emplace_back(size, i).data;
    std::memcpy(states[i].block, data, block);
    states[i].length = lengths[i] + block;
    tasks.push_back(
        {data + block, size - block, &states[i], nullptr, digests.data + i * setting.digest_size});
  }
  Run(setting.plan, tasks.data(), tasks.size(), setting.digest_size);
  return digests.Hex();
}

std::string Iterated(std::istream& arguments) {
  const Setting setting = NextPlan(arguments);
  const Plan& plan = setting.plan;
  const size_t size = setting.digest_size;
  const auto iterations = Next<uint32_t>(arguments);
  const auto count = Next<size_t>(arguments);
  std::deque<State> states;
  const auto keyed = [&](size_t shift, uint8_t mask) {
    std::vector<uint8_t> block(plan.algorithm->construction->block_size, mask);
    for (size_t i = 0; i < 16; i++) block[i] ^= (i + shift) % 251;
    Update(plan, states.emplace_back(Start(*plan.algorithm)), {block.data(), block.size()});
    return &states.back();
  };
  std::deque<Fenced> memory;
  std::vector<Iteration*> items;
  for (size_t i = 0; i < count; i++) {
    Iteration& item = *items.emplace_back(new (memory.emplace_back(sizeof(Iteration), 0).data)
                                              Iteration{keyed(i, 0x36), keyed(i, 0x5c), {}, {}});
    const uint8_t number[] = {0, 0, 0, 1};
    const Task tasks[] = {{number, 4, item.inner, nullptr, item.sum},
                          {item.sum, size, item.outer, nullptr, item.tag}};
    for (const Task& task : tasks) Run(plan, &task, 1, size);
    std::memcpy(item.sum, item.tag, size);
  }
  Iterate(plan, items.data(), count, 1);
  Iterate(plan, items.data(), count, iterations - 2);
  const Fenced keys(count * size, 0);
  for (size_t i = 0; i < count; i++) std::memcpy(keys.data + i * size, items[i]->sum, size);
  return keys.Hex();
}

std::string InBranches(std::istream& arguments) {
  const auto [plan, digest_size, start] = NextPlan(arguments);
  const Fenced digest(digest_size, 0);
  // One state for all, since Finish leaves it at the start.
  State whole = start.value_or(Start(*plan.algorithm));
  std::string digests;
  for (const size_t size : Sizes(arguments)) {
    const Fenced message(size, 0);
    std::deque<State> branches;
    for (size_t offset = size / kBranchSize * kBranchSize; offset > 0; offset -= kBranchSize) {
      Update(plan, branches.emplace_front(Branch(plan, whole, offset)),
             {message.data + offset, std::min(size - offset, kBranchSize)});
    }
    Update(plan, whole, {message.data, std::min(size, kBranchSize)});
    for (const State& branch : branches) Join(plan, whole, branch);
    Finish(plan, whole, digest.data, digest_size);
    digests += digest.Hex();
  }
  return digests;
}

std::string SubtreeValue(std::istream& arguments) {
  const Plan plan = NextPlan(arguments).plan;
  State branch = Branch(plan, Start(*plan.algorithm), Next<uint64_t>(arguments));
  const auto size = Next<size_t>(arguments);
  const Fenced message(size, 0), value(sizeof(Subtree), 0);
  Update(plan, branch, {message.data, size});
  std::memcpy(value.data, &branch.subtrees.at(0), sizeof(Subtree));
  return value.Hex();
}

std::string Cuts(std::istream& arguments) {
  namespace fastcdc = algorithms::fastcdc;
  const auto hex = Next<std::string>(arguments);
  const size_t size = hex.size() / 2;
  const Fenced bytes(size, 0, Next<bool>(arguments));
  for (size_t i = 0; i < size; i++) bytes.data[i] = std::stoi(hex.substr(2 * i, 2), nullptr, 16);
  const fastcdc::Kernel* kernel = fastcdc::ChosenKernel();
  std::string answer = kernel ? "vector" : "portable";
  for (size_t cut : fastcdc::FindCuts(kernel, {bytes.data, size}, 0, Next<size_t>(arguments))) {
    answer += " " + std::to_string(cut);
  }
  return answer;
}

}  // namespace driver
