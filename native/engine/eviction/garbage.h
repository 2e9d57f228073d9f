// Finding the zones that are worth compacting.
//
// A zone's tallies know of dead chunks. Expired and invalidated entries, and the slack of values that have
// shrunk, hide in chunks that are not dead, and only a survey of the zone finds them. Its row says when one
// is due. A zone that is not due is more than half in use, so a segment that is half empty has due zones, and
// at least a fifth of those are worth compacting. A bounded sample, spread evenly, finds one.
#pragma once

#include <cstdint>
#include <optional>

#include "engine/sync/lock.h"

namespace shmcache {

struct Occupancy {
  uint64_t bytes = 0;
  uint64_t chunks = 0;

  uint64_t meanChunkBytes() const { return bytes / std::max<uint64_t>(chunks, 1); }
};

inline uint64_t mostOfAZone(const Geometry& geometry) { return geometry.zoneBytes / 4 * 3; }

// By the tallies.
Occupancy occupancyOf(const Geometry& geometry, const Zone& zone);
// Less what is thought to be hidden.
Occupancy estimateOf(const Geometry& geometry, const Zone& zone);

// What compacting a zone would gain, or 0 when that is not worth the copying.
uint64_t gainFrom(const Geometry& geometry, Occupancy live);

// Finds what is in use, and leaves in the zone's row what is hidden and when to look again.
Occupancy survey(const RingGuard& ring, uint32_t index);

// Surveys a bounded number of zones that are due, and returns the first that is worth compacting and would
// then have `roomBytes`.
std::optional<uint32_t> findHiddenGarbage(const RingGuard& ring, uint64_t roomBytes);

}  // namespace shmcache
