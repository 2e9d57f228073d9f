#include "os/liveness.h"

#include <fcntl.h>

#include <cerrno>

#include "os/system_error.h"

namespace shmcache::os {
namespace {

struct flock range(short type, uint64_t firstByte, uint64_t count) {
  struct flock lock {};
  lock.l_type = type;
  lock.l_whence = SEEK_SET;
  lock.l_start = static_cast<off_t>(firstByte);
  lock.l_len = static_cast<off_t>(count);
  return lock;
}

}  // namespace

bool tryLockByte(const File& file, uint64_t byte, ByteLock kind) {
  struct flock lock = range(kind == ByteLock::Shared ? F_RDLCK : F_WRLCK, byte, 1);
  if (fcntl(file.descriptor(), F_OFD_SETLK, &lock) == 0) return true;
  if (errno == EAGAIN || errno == EACCES) return false;
  throw SystemError{"lock", errno};
}

void unlockByte(const File& file, uint64_t byte) {
  struct flock lock = range(F_UNLCK, byte, 1);
  fcntl(file.descriptor(), F_OFD_SETLK, &lock);
}

bool lockedByOthers(const File& file, uint64_t firstByte, uint64_t count) {
  struct flock lock = range(F_WRLCK, firstByte, count);
  return fcntl(file.descriptor(), F_OFD_GETLK, &lock) != 0 || lock.l_type != F_UNLCK;
}

}  // namespace shmcache::os
