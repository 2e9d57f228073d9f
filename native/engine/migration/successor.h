// The segment that a migrator builds. It has no name until it is nearly whole, so a death frees it.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "engine/sync/lock.h"
#include "engine/sync/named_locks.h"

namespace shmcache {

class Successor {
 public:
  // Empty, with the id, mode, owner, clock and hash secret of the migrator's segment.
  Successor(const Attachment& migrator, const Caller& caller, const Geometry& geometry, uint32_t format);

  // Work through it belongs within a checker::InPrivateSegment.
  Attachment& builder() { return *builder_; }
  uint64_t id() const { return builder_->segment().header().migration.fileId.get(); }

  // Gives it the name by which handles reserve their seats.
  void stage();

  // With every writer shut out and the entries all copied, gives it the rest of what the segment holds.
  // `dropped` entries count as evicted.
  void inherit(const LeafGuard& stats, std::span<const CarriedLock> locks, uint64_t dropped);

  // The one step that makes a migration happen.
  void takeName();

 private:
  void inheritSlots();
  void raiseVersions();

  const Attachment& migrator_;
  const std::string stagingPath_;
  const os::Draft draft_;
  std::optional<Attachment> builder_;
  Tick tagsCopiedThrough_ = 0;
};

}  // namespace shmcache
