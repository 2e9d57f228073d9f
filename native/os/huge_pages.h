#pragma once

#include <cstdint>

#include "os/file.h"

namespace shmcache::os {

inline constexpr uint64_t kHugePageBytes = 2 << 20;

// Backs as much of a new, empty tmpfs file with huge pages as the system gives. Gets land anywhere in a
// segment, so with small pages most miss the TLB, and each process takes a fault on each page that it
// touches. Failing is fine.
void tryHugePages(const File& file, uint64_t bytes);

}  // namespace shmcache::os
