// Each attachment counts in its own slot. When it ends, its counts are folded into the header's totals.
#pragma once

#include <array>
#include <cstdint>

#include "engine/lifecycle/attachment.h"

namespace shmcache {

using CounterValues = std::array<uint64_t, kCounterCount>;

// The caller holds the slot's byte.
void foldCounters(Attachment& self, uint32_t slotIndex);

// Leaves the counters in the slot when the stats lock cannot be had.
void tryFoldCounters(Attachment& self, uint32_t slotIndex);

// Takes no lock.
CounterValues sumCounters(const Segment& segment);

CounterValues countersOf(const Slot& slot);

}  // namespace shmcache
