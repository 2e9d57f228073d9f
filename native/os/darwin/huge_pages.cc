#include "os/huge_pages.h"

namespace shmcache::os {

// macOS has none for files.
void tryHugePages(const File&, uint64_t) {}

}  // namespace shmcache::os
