#pragma once

#include "engine/format/chunk.h"
#include "engine/format/key.h"

namespace shmcache {

// No sequence or serial gets this far but by damage.
inline constexpr uint64_t kMaxCount = 1ull << 62;

// The two sweeps that make a sound segment from any bytes at all, keeping each entry that a get can reach.
// First the old table mends damaged zones; then the zones, now sound, give a new table.
void repairZones(const Segment& segment);
void relinkTable(const Segment& segment);

ClearMark clearMarkAt(uint64_t version);

// Why a chunk that is not dead cannot be an entry; null when it can.
const char* defectOf(const Segment& segment, const Chunk& chunk, const Key& key);

}  // namespace shmcache
