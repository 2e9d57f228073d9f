// What the next holder of a lock does about one that died. Each repair reads only what the dead holder had
// recorded beforehand, and clears that record last, so it can be killed and run again.
#pragma once

#include <cstdint>

#include "engine/sync/lock.h"

namespace shmcache {

// Applies the two rules in table.h to the bucket and zones that the stripe's intent names.
void repairStripe(const BucketGuard& bucket);

// Derives a zone's tallies and marks from its frames, and pops its dead top.
void recountZone(const Segment& segment, uint32_t zoneIndex);

}  // namespace shmcache
