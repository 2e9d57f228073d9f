#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "os/kernel.h"

namespace shmcache::os::kernel {
namespace {

int unsupported() {
  errno = ENOTSUP;
  return -1;
}

}  // namespace

int statDescriptor(int descriptor, struct stat& status) { return fstat(descriptor, &status); }

int statName(const char* path, struct stat& status) { return lstat(path, &status); }

// fsync only hands the pages to the drive. The engine needs their order, not F_FULLFSYNC's wait for them.
int flush(int descriptor) {
  if (fcntl(descriptor, F_BARRIERFSYNC) == 0) return 0;
  const bool hasNoBarrier = errno == ENOTSUP || errno == ENOTTY || errno == EINVAL;
  return hasNoBarrier ? fsync(descriptor) : -1;
}

bool isInMemory(int) { return false; }

const bool kMsyncNeedsBarrier = true;

int allocate(int descriptor, uint64_t bytes) {
  fstore_t request{};
  request.fst_flags = F_ALLOCATEALL;
  request.fst_posmode = F_PEOFPOSMODE;
  request.fst_length = static_cast<off_t>(bytes);
  while (fcntl(descriptor, F_PREALLOCATE, &request) < 0) {
    if (errno != EINTR) return -1;
  }
  // The blocks lie beyond the file's end until then.
  return ftruncate(descriptor, static_cast<off_t>(bytes));
}

int openNameless(const char*) { return unsupported(); }

int linkNameless(int, const char*) { return unsupported(); }

int renameExclusive(const char* from, const char* to) { return renamex_np(from, to, RENAME_EXCL); }

}  // namespace shmcache::os::kernel
