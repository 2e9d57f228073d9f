// Whether every handle on a segment can follow it to a successor. Each check throws, naming a pid.
//
// Release 1.0 marks no changes and cannot follow. Its handles are known by the generation that they raise in
// their slot without raising its twin, which shows even after they have gone.
#pragma once

#include <cstdint>

#include "engine/lifecycle/attachment.h"

namespace shmcache {

// Before changes are marked: refuses such handles if they are attached, and forgets those that have been.
void requireNoOlderRelease(const Attachment& migrator);

// Refuses any that has attached since. The caller holds the stats lock, without which none can finish
// attaching.
void requireNoOlderReleaseSince(const Attachment& migrator);

// Refuses a handle whose slot the successor lacks.
void requireSlotsWithin(const Attachment& migrator, uint32_t slots);

// Refuses a handle that could not open the successor.
void requireNoneLockedOut(const Attachment& migrator, uint64_t successorId);

// Whether every handle has a seat there, or has failed to get one.
bool haveAllAnswered(const Attachment& migrator, uint64_t successorId);

inline bool hasSeat(const Segment& segment, HolderId holder, uint64_t successorId) {
  return segment.slot(slotIndexOf(holder)).hasSeatIn.get() == successorId;
}

}  // namespace shmcache
