// Each attachment counts in its own slot. When it ends, its counts are folded into the header's totals.
#pragma once

#include <array>
#include <cstdint>

#include "engine/sync/lock.h"

namespace shmcache {

using CounterValues = std::array<uint64_t, kCounterCount>;

// The caller holds the slot's byte.
void foldCounters(Attachment& self, uint32_t slotIndex);

// Leaves the counters in the slot when the stats lock cannot be had.
void tryFoldCounters(Attachment& self, uint32_t slotIndex);

// For a successor that nobody has yet: its totals and slots come to count what the guarded segment's do.
void copyCounters(const LeafGuard& stats, const Segment& to);

// Brings a slot that came along with a migration up to date.
void copyCounters(const Slot& from, Slot& to);

// Takes no lock.
CounterValues sumCounters(const Segment& segment);

CounterValues countersOf(const Slot& slot);

}  // namespace shmcache
