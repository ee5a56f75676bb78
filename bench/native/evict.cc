// Drops the files below a directory from the page cache: evict DIRECTORY. Their names and inodes
// stay cached. It fails if a page remains, as on a file system that lives in memory.
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <filesystem>
#include <vector>

namespace {

bool IsCached(int file, size_t size) {
  void* mapping = mmap(nullptr, size, PROT_READ, MAP_SHARED, file, 0);
  std::vector<unsigned char> pages((size - 1) / sysconf(_SC_PAGESIZE) + 1);
  if (mapping == MAP_FAILED || mincore(mapping, size, pages.data()) != 0) return true;
  munmap(mapping, size);
  return std::any_of(pages.begin(), pages.end(), [](unsigned char page) { return page & 1; });
}

}  // namespace

int main(int count, char** arguments) {
  if (count != 2) return 2;
  // Pages that are not written back yet cannot be dropped.
  syncfs(open(arguments[1], O_RDONLY));
  for (const auto& entry : std::filesystem::recursive_directory_iterator(arguments[1])) {
    if (!entry.is_regular_file() || entry.file_size() == 0) continue;
    const int file = open(entry.path().c_str(), O_RDONLY);
    if (posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED) != 0 || IsCached(file, entry.file_size())) {
      std::fprintf(stderr, "cannot evict %s\n", entry.path().c_str());
      return 1;
    }
    close(file);
  }
}
