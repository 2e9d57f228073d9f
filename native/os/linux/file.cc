#include <fcntl.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <string>

#include "os/kernel.h"

namespace shmcache::os::kernel {
namespace {

int statAt(int directory, const char* path, struct stat& status, int flags) {
#if defined(__GLIBC__) && (defined(__x86_64__) || defined(__aarch64__))
  // glibc has had the stat functions as symbols only since 2.33. Here its struct is the kernel's.
  return static_cast<int>(syscall(SYS_newfstatat, directory, path, &status, flags));
#else
  return fstatat(directory, path, &status, flags);
#endif
}

}  // namespace

int statDescriptor(int descriptor, struct stat& status) {
  return statAt(descriptor, "", status, AT_EMPTY_PATH);
}

int statName(const char* path, struct stat& status) {
  return statAt(AT_FDCWD, path, status, AT_SYMLINK_NOFOLLOW);
}

int flush(int descriptor) { return fdatasync(descriptor); }

bool isInMemory(int descriptor) {
  constexpr uint32_t kTmpfs = 0x01021994;
  constexpr uint32_t kRamfs = 0x858458f6;
  struct statfs system {};
  if (fstatfs(descriptor, &system) != 0) return false;
  return static_cast<uint32_t>(system.f_type) == kTmpfs || static_cast<uint32_t>(system.f_type) == kRamfs;
}

const bool kMsyncNeedsBarrier = false;

int allocate(int descriptor, uint64_t bytes) {
  // In pieces, because a signal undoes the whole call that it interrupts.
  constexpr uint64_t kPieceBytes = 2 << 20;
  for (uint64_t done = 0; done < bytes;) {
    const uint64_t piece = std::min(kPieceBytes, bytes - done);
    const int error = posix_fallocate(descriptor, done, piece);
    if (error == 0) {
      done += piece;
    } else if (error != EINTR) {
      errno = error;
      return -1;
    }
  }
  return 0;
}

int openNameless(const char* directory) {
  // It is linked into place through /proc.
  if (access("/proc/self/fd", X_OK) != 0) return -1;
  return open(directory, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
}

int linkNameless(int descriptor, const char* path) {
  const std::string source = "/proc/self/fd/" + std::to_string(descriptor);
  return linkat(AT_FDCWD, source.c_str(), AT_FDCWD, path, AT_SYMLINK_FOLLOW);
}

int renameExclusive(const char* from, const char* to) {
  constexpr int kNoReplace = 1;  // RENAME_NOREPLACE; musl has neither it nor the function
  if (syscall(SYS_renameat2, AT_FDCWD, from, AT_FDCWD, to, kNoReplace) == 0) return 0;
  // Some file systems and sandboxes refuse that call.
  if (errno == EEXIST || link(from, to) != 0) return -1;
  unlink(from);
  return 0;
}

}  // namespace shmcache::os::kernel
