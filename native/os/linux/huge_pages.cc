#include "os/huge_pages.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdio>
#include <cstring>

#include "os/mapping.h"

namespace shmcache::os {
namespace {

constexpr int kCollapse = 25;  // MADV_COLLAPSE, from Linux 6.1; older C libraries lack the name

// The kernel would collapse regardless, but an administrator who has turned them off has a reason.
bool areWelcome() {
  FILE* file = std::fopen("/sys/kernel/mm/transparent_hugepage/enabled", "re");
  if (file == nullptr) return false;
  char setting[64] = "";
  const bool read = std::fgets(setting, sizeof setting, file) != nullptr;
  std::fclose(file);
  return read && std::strstr(setting, "[never]") == nullptr;
}

}  // namespace

void tryHugePages(const File& file, uint64_t bytes) {
  if (bytes < kHugePageBytes || !areWelcome() || ftruncate(file.descriptor(), bytes) != 0) return;
  const Mapping mapping = Mapping::ofFile(file, bytes, true);
  // A range collapses only if it has a page. The first refusal ends it: memory is fragmented, and each
  // further try would stall to compact it.
  for (uint64_t offset = 0; offset + kHugePageBytes <= bytes; offset += kHugePageBytes) {
    if (fallocate(file.descriptor(), 0, offset, 1) != 0) return;
    if (madvise(mapping.base() + offset, kHugePageBytes, kCollapse) != 0) return;
  }
}

}  // namespace shmcache::os
