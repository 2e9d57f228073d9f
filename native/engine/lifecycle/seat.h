// A handle's side of a migration.
//
// A named lock is held for as long as its holder's slot is alive, and that takes a lock on a byte of the
// file. JavaScript may be busy for long, so the watcher thread takes that byte, and the presence byte, in the
// successor as soon as it is staged. The migrator then gives the slot the same id there, and the handle sits
// down at its next call.
#pragma once

#include <cstdint>
#include <mutex>

#include "engine/lifecycle/attachment.h"

namespace shmcache {

// What a follower's attachment is made from.
struct Arrival {
  SegmentFile file;
  HolderId seat = 0;
};

class Seat {
 public:
  // Reserves one in the successor that is staged, or gives up one in a successor that no longer is.
  void update(const Attachment& self) noexcept;

  // Opens what the segment's name leads to now. Fails as Gone unless that descends from it.
  Arrival follow(const Attachment& self) const;

 private:
  void reserve(const Attachment& self, uint64_t successorId);

  mutable std::mutex mutex_;
  os::File file_;
  uint64_t successorId_ = 0;
};

}  // namespace shmcache
