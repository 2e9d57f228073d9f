#include "os/file.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <cerrno>

#include "os/kernel.h"
#include "os/system_error.h"

namespace shmcache::os {
namespace {

FileStatus toStatus(const struct stat& raw) {
  return {.device = static_cast<uint64_t>(raw.st_dev),
          .inode = raw.st_ino,
          .bytes = static_cast<uint64_t>(raw.st_size),
          .owner = raw.st_uid,
          .group = raw.st_gid,
          .mode = raw.st_mode & 07777u,
          .regular = S_ISREG(raw.st_mode),
          .linked = raw.st_nlink > 0};
}

}  // namespace

File::~File() {
  if (descriptor_ >= 0) close(descriptor_);
}

File File::open(const std::string& path, bool writable) {
  const int flags = (writable ? O_RDWR : O_RDONLY) | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY;
  return File(checked(::open(path.c_str(), flags), "open"));
}

File File::openDirectory(const std::string& path) {
  return File(checked(::open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC), "open"));
}

File File::duplicate() const { return File(checked(fcntl(descriptor_, F_DUPFD_CLOEXEC, 0), "open")); }

FileStatus File::status() const {
  struct stat raw {};
  checked(kernel::statDescriptor(descriptor_, raw), "stat");
  return toStatus(raw);
}

bool File::isInMemory() const { return kernel::isInMemory(descriptor_); }

bool File::readAt(uint64_t offset, void* bytes, size_t count) const {
  return static_cast<size_t>(checked(pread(descriptor_, bytes, count, offset), "read")) == count;
}

void File::writeAt(uint64_t offset, const void* bytes, size_t count) const {
  if (static_cast<size_t>(checked(pwrite(descriptor_, bytes, count, offset), "write")) != count) {
    throw SystemError{"write", EIO};
  }
}

void File::flush() const { checked(kernel::flush(descriptor_), "flush"); }

bool File::tryLockWhole() const { return flock(descriptor_, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK; }

std::optional<FileStatus> statusOf(const std::string& path) {
  struct stat raw {};
  if (kernel::statName(path.c_str(), raw) == 0) return toStatus(raw);
  if (errno == ENOENT) return std::nullopt;
  throw SystemError{"stat", errno};
}

bool removeFile(const std::string& path) {
  if (unlink(path.c_str()) == 0) return true;
  if (errno == ENOENT) return false;
  throw SystemError{"remove", errno};
}

bool renameFile(const std::string& from, const std::string& to) {
  if (rename(from.c_str(), to.c_str()) == 0) return true;
  if (errno == ENOENT) return false;
  throw SystemError{"rename", errno};
}

std::optional<uint64_t> freeBytesIn(const std::string& directory) {
  struct statvfs raw {};
  checked(statvfs(directory.c_str(), &raw), "create");
  if (raw.f_blocks == 0) return std::nullopt;
  return static_cast<uint64_t>(raw.f_bavail) * raw.f_frsize;
}

}  // namespace shmcache::os
