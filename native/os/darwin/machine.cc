#include "os/machine.h"

#include <limits.h>
#include <sys/random.h>
#include <sys/sysctl.h>
#include <unistd.h>

#include "os/kernel.h"

namespace shmcache::os {
namespace {

uint64_t readBootId() {
  char uuid[kernel::kUuidBytes] = "";
  size_t bytes = sizeof uuid;
  if (sysctlbyname("kern.bootsessionuuid", uuid, &bytes, nullptr, 0) == 0) {
    return kernel::bootIdOf({uuid, sizeof uuid - 1});
  }
  // A sandbox may hide it. Any other failure passes, and must not be remembered as "hidden".
  if (errno == ENOENT || errno == EPERM) return 0;
  throw SystemError{"read the boot id", errno};
}

}  // namespace

uint64_t bootId() {
  static const uint64_t id = readBootId();
  return id;
}

void fillRandom(void* bytes, size_t count) { checked(getentropy(bytes, count), "getentropy"); }

// Not the temporary directory, which TMPDIR moves and the system cleans.
std::string defaultDirectory() {
  char path[PATH_MAX];
  const size_t bytes = confstr(_CS_DARWIN_USER_CACHE_DIR, path, sizeof path);
  return bytes > 0 && bytes <= sizeof path ? path : "";
}

}  // namespace shmcache::os
