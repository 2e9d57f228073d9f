#include "os/file.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "os/system_error.h"

namespace shmcache::os {
namespace {

template <typename Result>
Result checked(Result result, const char* action) {
  if (result < 0) throw SystemError{action, errno};
  return result;
}

FileStatus toStatus(const struct stat& raw) {
  return {.device = raw.st_dev,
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
  checked(fstat(descriptor_, &raw), "stat");
  return toStatus(raw);
}

bool File::readAt(uint64_t offset, void* bytes, size_t count) const {
  return static_cast<size_t>(checked(pread(descriptor_, bytes, count, offset), "read")) == count;
}

void File::writeAt(uint64_t offset, const void* bytes, size_t count) const {
  if (static_cast<size_t>(checked(pwrite(descriptor_, bytes, count, offset), "write")) != count) {
    throw SystemError{"write", EIO};
  }
}

void File::flush() const { checked(fdatasync(descriptor_), "flush"); }

bool File::tryLockWhole() const { return flock(descriptor_, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK; }

Draft::Draft(const std::string& directory, uint32_t mode) {
  // A nameless file is linked into place through /proc.
  if (access("/proc/self/fd", X_OK) == 0) {
    file_ = File(::open(directory.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600));
  }
  if (file_.descriptor() < 0) {
    std::string path = directory + "/.shmcache-draft-XXXXXX";
    file_ = File(checked(mkostemp(path.data(), O_CLOEXEC), "create"));
    temporaryPath_ = path;
  }
  // The umask does not apply. A file system without modes refuses, and has nothing to protect.
  fchmod(file_.descriptor(), mode);
}

Draft::~Draft() {
  if (!temporaryPath_.empty()) unlink(temporaryPath_.c_str());
}

void Draft::giveTo(uint32_t owner, std::optional<uint32_t> group) const {
  const FileStatus now = file_.status();
  if (now.owner == owner && now.group == group.value_or(now.group)) return;
  checked(fchown(file_.descriptor(), owner, group.value_or(now.group)), "create");
}

void Draft::reserve(uint64_t bytes) const {
  // In pieces, because a signal undoes the whole call that it interrupts.
  constexpr uint64_t kPieceBytes = 2 << 20;
  for (uint64_t done = 0; done < bytes;) {
    const uint64_t piece = std::min(kPieceBytes, bytes - done);
    const int error = posix_fallocate(file_.descriptor(), done, piece);
    if (error == 0) done += piece;
    if (error != 0 && error != EINTR) throw SystemError{"reserve", error};
  }
}

bool Draft::publish(const std::string& path) const {
  const std::string source =
      temporaryPath_.empty() ? "/proc/self/fd/" + std::to_string(file_.descriptor()) : temporaryPath_;
  if (linkat(AT_FDCWD, source.c_str(), AT_FDCWD, path.c_str(), AT_SYMLINK_FOLLOW) == 0) return true;
  if (errno == EEXIST) return false;
  throw SystemError{"link", errno};
}

std::optional<FileStatus> statusOf(const std::string& path) {
  struct stat raw {};
  if (lstat(path.c_str(), &raw) == 0) return toStatus(raw);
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
