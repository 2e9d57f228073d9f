#include "os/machine.h"

#include <sys/random.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>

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
  unsigned long long head = 0;
  unsigned long long tail = 0;
  const bool parsed = std::fscanf(file, "%8llx-%*4x-%*4x-%*4x-%12llx", &head, &tail) == 2;
  std::fclose(file);
  return parsed ? (head << 32 ^ tail) | 1 : 0;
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

uint32_t userId() { return geteuid(); }

uint32_t processId() { return static_cast<uint32_t>(getpid()); }

}  // namespace shmcache::os
