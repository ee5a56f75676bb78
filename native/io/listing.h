// A directory's entries, in the order and the form in which JavaScript takes them.
#pragma once

#include <string>
#include <vector>

#include "os/files.h"

namespace hashwright::io {

// Appends one record of `Listings` in binding.d.ts. The entries are put in the byte order of the
// paths at and below them.
void AppendListing(std::string& records, int error, std::vector<os::DirectoryEntry> entries);

}  // namespace hashwright::io
