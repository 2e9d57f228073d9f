#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include <memory>

#include "os/file.h"
#include "os/kernel.h"
#include "os/liveness.h"

namespace shmcache::os {
namespace {

// Not the prefix of release 1.0, whose drafts hold no lock and would be taken for abandoned.
constexpr std::string_view kDraftPrefix = ".shmcache-unfinished-";
// A named draft's creator holds this byte, which lies far from those that a segment locks.
constexpr uint64_t kCreatorByte = uint64_t{1} << 40;

void removeIfAbandoned(const std::string& path) {
  try {
    const std::optional<FileStatus> named = statusOf(path);
    if (!named || !named->regular) return;
    // Held until the name has gone, so that a creator who has yet to take it notices.
    const File draft = File::open(path, false);
    if (tryLockByte(draft, kCreatorByte, ByteLock::Shared)) removeFile(path);
  } catch (const SystemError&) {
    // Another user's, or published meanwhile.
  }
}

}  // namespace

void removeAbandonedDrafts(const std::string& directory) {
  const std::unique_ptr<DIR, int (*)(DIR*)> listing(opendir(directory.c_str()), closedir);
  if (listing == nullptr) return;
  while (const dirent* entry = readdir(listing.get())) {
    if (std::string_view(entry->d_name).starts_with(kDraftPrefix)) {
      removeIfAbandoned(directory + "/" + entry->d_name);
    }
  }
}

Draft::Draft(const std::string& directory, uint32_t mode) : file_(kernel::openNameless(directory.c_str())) {
  if (file_.descriptor() < 0) {
    removeAbandonedDrafts(directory);
    // Each further round takes another creator's sweep, between two of our calls.
    constexpr int kMostRounds = 100;
    for (int round = 1; !tryCreateNamed(directory); ++round) {
      if (round == kMostRounds) throw SystemError{"create", EBUSY};
    }
  }
  // The umask does not apply. A file system without modes refuses, and has nothing to protect.
  fchmod(file_.descriptor(), static_cast<mode_t>(mode));
}

Draft::~Draft() { removeName(); }

bool Draft::tryCreateNamed(const std::string& directory) {
  temporaryPath_ = directory + "/" + std::string(kDraftPrefix) + "XXXXXX";
  file_ = File(checked(mkostemp(temporaryPath_.data(), O_CLOEXEC), "create"));
  try {
    return tryLockByte(file_, kCreatorByte, ByteLock::Exclusive) && file_.status().linked;
  } catch (const SystemError&) {
    removeName();
    throw;
  }
}

void Draft::removeName() const noexcept {
  // Once the draft is published, its old name is free for another's.
  struct stat ours {};
  struct stat named {};
  const bool stillOurs = !temporaryPath_.empty() && kernel::statDescriptor(file_.descriptor(), ours) == 0 &&
                         kernel::statName(temporaryPath_.c_str(), named) == 0 && ours.st_ino == named.st_ino;
  if (stillOurs) unlink(temporaryPath_.c_str());
}

void Draft::giveTo(uint32_t owner, std::optional<uint32_t> group) const {
  const FileStatus now = file_.status();
  if (now.owner == owner && now.group == group.value_or(now.group)) return;
  checked(fchown(file_.descriptor(), owner, group.value_or(now.group)), "create");
}

void Draft::reserve(uint64_t bytes) const { checked(kernel::allocate(file_.descriptor(), bytes), "reserve"); }

bool Draft::publish(const std::string& path) const {
  // Renamed, not linked: a segment that kept a second name would not see that it has been destroyed.
  const int result = temporaryPath_.empty() ? kernel::linkNameless(file_.descriptor(), path.c_str())
                                            : kernel::renameExclusive(temporaryPath_.c_str(), path.c_str());
  if (result == 0) return true;
  if (errno == EEXIST) return false;
  throw SystemError{"link", errno};
}

}  // namespace shmcache::os
