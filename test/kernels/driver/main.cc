#include <iostream>
#include <map>
#include <sstream>

#include "commands.h"
#include "lanes/catalog.h"
#include "lanes/lanes.h"

namespace driver {
namespace {

std::string CpuFeatureNames(std::istream&) {
  std::string names;
  for (const std::string& name : CpuFeatures()) names += name + " ";
  return names;
}

std::string Chosen(std::istream& arguments) {
  const Plan* plan = FindPlan(Next<std::string>(arguments));
  return plan ? KernelName(*plan) : "none";
}

std::string CrcKernels(std::istream& arguments) {
  const auto index = Next<size_t>(arguments);
  std::string names;
  for (const CrcKernelSet& set : CrcKernelSets()) {
    if (CpuHas(set.needs) && set.kernels[index]) names += set.name + std::string(" ");
  }
  return names;
}

std::string ChosenCrc(std::istream& arguments) { return CrcKernelName(Crc(Next<int>(arguments))); }

}  // namespace
}  // namespace driver

int main() {
  using namespace driver;
  const std::map<std::string, std::string (*)(std::istream&)> commands = {
      {"features", CpuFeatureNames},
      {"chosen", Chosen},
      {"kernels", Kernels},
      {"crc-kernels", CrcKernels},
      {"chosen-crc", ChosenCrc},
      {"whole", Whole},
      {"pieces", Pieces},
      {"equal", Equal},
      {"crcs", Crcs},
      {"survivors", Survivors},
      {"simulate", Simulate}};
  for (std::string line; std::getline(std::cin, line);) {
    std::istringstream arguments(line);
    std::cout << commands.at(Next<std::string>(arguments))(arguments) << std::endl;
  }
}
