#include <iostream>
#include <map>
#include <sstream>

#include "commands.h"

namespace driver {
namespace {

std::string CpuFeatureNames(std::istream&) {
  std::string names;
  for (const std::string& name : simd::CpuFeatures()) names += name + " ";
  return names;
}

std::string AlgorithmNames(std::istream&) {
  std::string names;
  for (const Algorithm* algorithm : algorithms::All()) names += std::string(algorithm->name) + " ";
  return names;
}

std::string Chosen(std::istream& arguments) {
  return MakePlan(NextAlgorithm(arguments), {}).value().name;
}

}  // namespace
}  // namespace driver

int main() {
  using namespace driver;
  const std::map<std::string, std::string (*)(std::istream&)> commands = {
      {"features", CpuFeatureNames},
      {"algorithms", AlgorithmNames},
      {"chosen", Chosen},
      {"kernels", Kernels},
      {"whole", Whole},
      {"pieces", Pieces},
      {"single", Single},
      {"equal", Equal},
      {"late", Late},
      {"iterated", Iterated},
      {"branches", InBranches},
      {"subtree", SubtreeValue},
      {"cuts", Cuts},
      {"survivors", Survivors},
      {"wrong-answer", WrongAnswer},
      {"min-count", MinCount},
      {"simulate", Simulate}};
  for (std::string line; std::getline(std::cin, line);) {
    std::istringstream arguments(line);
    std::cout << commands.at(Next<std::string>(arguments))(arguments) << std::endl;
  }
}
