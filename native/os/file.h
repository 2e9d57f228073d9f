#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>

namespace shmcache::os {

struct FileStatus {
  uint64_t device;
  uint64_t inode;
  uint64_t bytes;
  uint32_t owner;
  uint32_t group;
  uint32_t mode;  // the permission bits
  bool regular;
  bool linked;  // some directory still names it

  bool sameFileAs(const FileStatus& other) const { return device == other.device && inode == other.inode; }
};

// An open file description, closed on exec. Failures throw SystemError.
class File {
 public:
  File() = default;
  File(File&& other) noexcept : descriptor_(std::exchange(other.descriptor_, -1)) {}
  File& operator=(File&& other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    return *this;
  }
  ~File();

  // Follows no symlink in the last component, and does not hang on a FIFO.
  static File open(const std::string& path, bool writable);
  static File openDirectory(const std::string& path);

  // The same description, and so the same locks.
  File duplicate() const;

  int descriptor() const { return descriptor_; }
  FileStatus status() const;
  // On a file system that a reboot empties.
  bool isInMemory() const;
  // False when the file ends first.
  bool readAt(uint64_t offset, void* bytes, size_t count) const;
  void writeAt(uint64_t offset, const void* bytes, size_t count) const;
  void flush() const;
  // flock(2), without waiting. True too where the file system has no such locks. Not for a file that has byte
  // locks: on macOS the two kinds conflict.
  bool tryLockWhole() const;

 private:
  friend class Draft;
  explicit File(int descriptor) : descriptor_(descriptor) {}

  int descriptor_ = -1;
};

// A file that nobody opens before it is published. Where the file system allows, it has no name until then,
// so that a creator that is killed leaves nothing behind. Elsewhere it has a hidden name, and the next draft
// in that directory removes those of the dead.
class Draft {
 public:
  Draft(const std::string& directory, uint32_t mode);
  Draft(const Draft&) = delete;
  ~Draft();

  const File& file() const { return file_; }
  void giveTo(uint32_t owner, std::optional<uint32_t> group = {}) const;
  // Allocates every block now, so that no later write through a mapping can raise SIGBUS, unless the file
  // system copies on write.
  void reserve(uint64_t bytes) const;
  // Once. False when `path` exists.
  bool publish(const std::string& path) const;

 private:
  bool tryCreateNamed(const std::string& directory);
  void removeName() const noexcept;

  File file_;
  std::string temporaryPath_;
};

// Where drafts need a name, a killed creator leaves one. Each new draft does this too.
void removeAbandonedDrafts(const std::string& directory);

// Of the name itself, not of what a symlink points to. Empty when there is no such name.
std::optional<FileStatus> statusOf(const std::string& path);

// False when there is no such name.
bool removeFile(const std::string& path);

// Replaces `to` in one step. False when there is no `from`.
bool renameFile(const std::string& from, const std::string& to);

// Empty where the file system states no size.
std::optional<uint64_t> freeBytesIn(const std::string& directory);

}  // namespace shmcache::os
