// Writing tags: making an entry's list of them, and invalidating them. See format/tags.h for reading.
//
// An invalidation takes a tick later than any that a finished write has begun at, and records it for each
// tag. Each store leaves the table erring towards a miss, so a dead holder of its lock leaves nothing to
// repair.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "engine/format/tags.h"
#include "engine/sync/lock.h"

namespace shmcache {

inline constexpr uint32_t kMaxTagsPerEntry = 1024;
inline constexpr uint32_t kMaxTagBytes = kMaxKeyBytes;

// For what is about to read: it is before every invalidation that has yet to finish. Never waits.
Tick tickNow(const Attachment& self);

// For a write that depends on nothing that it has read: it is after every invalidation that has begun.
Tick latestTick(const Attachment& self);

// For Content::tags.
std::string makeTagBlock(const Attachment& self, std::span<const std::string> names, Tick beganAt);

// `event` is Gone or Stale.
void invalidateTags(Attachment& self, std::span<const std::string> names, TagEvent event);

TagHistory historyOf(const Attachment& self, std::span<const std::string> names);

// Merges into `to`'s table what `from`'s has learnt after `since`. They have one secret and one clock.
void copyInvalidations(const Segment& from, Attachment& to, Tick since);

struct TagUsage {
  bool inUse;
  uint32_t remembered;
  uint32_t capacity;
};

TagUsage tagUsageOf(const Segment& segment);

// Throws at the first damage. May run beside writers.
void checkTags(const Attachment& self);
// What a damaged set knew is lost, so all its tags count as invalidated now.
void repairTags(const ExclusiveGuard& everything);

}  // namespace shmcache
