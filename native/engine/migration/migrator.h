// Moves a cache to a new segment while its workers go on.
//
//   Reserving --> Copying --> CatchingUp --> Switching --rename--> Moved
//
// Copying goes through the zones, oldest first, while writers mark the buckets that they change. CatchingUp
// copies those again, lap after lap, for as long as that gains on the writers. Switching shuts writers out
// for a slice at a time, and lets them in between, until one slice gets through all the marks. That one goes
// on to rename the successor into place.
//
// The rename is the only step that changes the cache: a death before it leaves the segment, and one after it
// the successor. It is announced beforehand, by a state in which every call checks where the name leads, so
// that no reader waits, and none reads here once another can write there.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "engine/migration/copier.h"
#include "engine/migration/role.h"
#include "engine/migration/successor.h"

namespace shmcache {

struct MigrationResult {
  uint64_t copied;
  uint64_t dropped;
  int64_t pauseNs;  // the longest that writers were shut out
};

// Any thread may use it, one at a time. Destroying it before it has a result undoes everything.
class Migrator {
 public:
  // On an attachment of its own, to the segment that `handle` has.
  Migrator(const Attachment& handle, const Caller& caller, const Geometry& geometry, uint32_t format);

  // False when another is at work.
  explicit operator bool() const { return static_cast<bool>(role_); }

  // Works for a fraction of a second, or until there is something to recode. Reserving takes as long as it
  // must.
  void step();

  const std::optional<MigrationResult>& result() const { return result_; }
  // Null before the first step.
  Copier* copier() { return copier_ ? &*copier_ : nullptr; }

 private:
  enum class Task { Reserve, Rank, Copy, CatchUp, Switch };

  // A walk round the map of changes.
  struct Lap {
    uint32_t word = 0;
    uint64_t work = 0;  // buckets while catching up, and slices while switching
    uint64_t workBefore = UINT64_MAX;

    bool hasGained() const { return work <= workBefore / 4 * 3; }
    void startNext() { *this = {.workBefore = work}; }
  };

  void reserve();
  void listZones();
  template <typename Visit>
  void visitNextZone(Visit visit);
  void rankZone();
  void beginCopying();
  void copyZone();
  uint64_t copyMarked(const SharedGuard& shared, uint32_t word);
  void catchUp();
  void stage();
  template <typename Work>
  void exclusively(Work work);
  bool tryCopyAllMarked(const ExclusiveGuard& everything);
  void trySwitch(const ExclusiveGuard& everything);
  void letWritersIn() const;
  Migration& shared() const { return self_.segment().header().migration; }

  const Caller caller_;
  const Geometry geometry_;
  const uint32_t format_;
  Attachment self_;
  const MigratorRole role_;
  std::optional<Successor> successor_;
  std::optional<Copier> copier_;
  std::optional<Ranking> ranking_;

  Task task_ = Task::Reserve;
  std::vector<uint32_t> zonesLeft_;  // the oldest last
  Lap lap_;
  int64_t sliceNs_;
  int64_t pauseNs_ = 0;
  std::optional<int64_t> blockedSinceNs_;
  std::optional<MigrationResult> result_;
};

}  // namespace shmcache
