#include "os/machine.h"

#include <sys/random.h>

#include <cerrno>
#include <cstdio>

#include "os/kernel.h"
#include "os/system_error.h"

namespace shmcache::os {
namespace {

uint64_t readBootId() {
  FILE* file = std::fopen("/proc/sys/kernel/random/boot_id", "re");
  if (file == nullptr) {
    // Any other failure passes, and must not be remembered as "hidden".
    if (errno == ENOENT || errno == EACCES || errno == EPERM) return 0;
    throw SystemError{"read the boot id", errno};
  }
  char uuid[kernel::kUuidBytes] = "";
  const bool read = std::fgets(uuid, sizeof uuid, file) != nullptr;
  std::fclose(file);
  return read ? kernel::bootIdOf(uuid) : 0;
}

}  // namespace

uint64_t bootId() {
  static const uint64_t id = readBootId();
  return id;
}

void fillRandom(void* bytes, size_t count) {
  // Up to 256 bytes come whole or not at all; see getrandom(2).
  while (getrandom(bytes, count, 0) < 0) {
    if (errno != EINTR) throw SystemError{"getrandom", errno};
  }
}

std::string defaultDirectory() { return "/dev/shm"; }

}  // namespace shmcache::os
