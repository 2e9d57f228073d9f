// Which entries a successor keeps when it has no room for all: the most used, then those of the main queue,
// then the newest. What is stale comes last.
#pragma once

#include <cstdint>
#include <map>

#include "engine/eviction/zone.h"
#include "engine/format/parts.h"

namespace shmcache {

// Compares as worth does.
struct Rank {
  uint32_t use = 0;
  uint64_t zoneSerial = 0;

  auto operator<=>(const Rank&) const = default;
};

inline bool isInMainQueue(const Segment& segment, const Chunk& chunk) {
  return queueOf(segment.zone(segment.zoneOf(chunk.offset())).state.get()) == Queue::Main;
}

inline Rank rankOf(const Segment& segment, const Chunk& chunk, EntryState state) {
  const uint32_t use = 1 + 2 * static_cast<uint32_t>(chunk.stamp().heat) + isInMainQueue(segment, chunk);
  return {state == EntryState::Live ? use : 0, segment.zone(segment.zoneOf(chunk.offset())).serial.get()};
}

class Ranking {
 public:
  explicit Ranking(const Segment& successor) : successor_(successor) {}

  uint64_t capacityBytes() const {
    return uint64_t{successor_.geometry().zones - 1} * successor_.geometry().zoneBytes;
  }

  void add(const Segment& segment, const Chunk& chunk, EntryState state) {
    const std::optional<PartList> parts = PartList::of(segment, chunk);
    const uint64_t bytes = chunk.neededBytes() + (parts ? parts->manifest().valueBytes : 0);
    if (bytes > maxEntryBytes(successor_) + sizeof(ChunkHeader) + sizeof(Extension)) return;
    // On average half a chunk is lost at each zone's end.
    const uint64_t zoneBytes = successor_.geometry().zoneBytes;
    const uint64_t chunkBytes = bytes > zoneBytes / 2 ? zoneBytes / kPartsPerZone : bytes;
    bytesByRank_[rankOf(segment, chunk, state)] +=
        bytes + static_cast<double>(bytes) * chunkBytes / zoneBytes / 2;
  }

  // The least rank that there is room for.
  Rank cutoff() const {
    double bytes = 0;
    for (auto each = bytesByRank_.rbegin(); each != bytesByRank_.rend(); ++each) {
      bytes += each->second;
      // Some of this rank fit. The successor's own eviction decides which.
      if (bytes > static_cast<double>(capacityBytes())) return each->first;
    }
    return {};
  }

 private:
  const Segment& successor_;
  std::map<Rank, double> bytesByRank_;
};

}  // namespace shmcache
