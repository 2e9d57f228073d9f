// A zone is a stack of chunks. New ones are pushed on top; dead ones stay until they are on top themselves,
// or the whole zone is reclaimed.
//
// The frames below `used` are the truth. The tallies, footers and deadBelow marks follow from them, and are
// out of step only while the zone's sequence is odd: recountZone() derives them again.
#pragma once

#include <cstdint>

#include "engine/format/state.h"
#include "engine/sync/lock.h"

namespace shmcache {

inline Queue queueOf(ZoneState state) { return static_cast<Queue>(state.queue); }

// An unsealed zone's. Its tags count as unsurveyed.
inline ZoneState stateIn(Queue queue) {
  return {.queue = static_cast<uint32_t>(queue), .sealed = 0, .tagTurn = 0};
}

inline Guarded<uint32_t, LockKind::Ring>& openZoneCell(const Segment& segment, Queue queue) {
  return segment.ring().open[queue == Queue::Main];
}

// The zone that takes a queue's new chunks, or an index past the last. Its lock's holder knows for sure.
inline uint32_t openZoneOf(const Segment& segment, Queue queue) {
  return openZoneCell(segment, queue).get() - 1;
}

inline bool hasRoom(const Segment& segment, const Zone& zone, Queue queue, uint64_t bytes) {
  const ZoneState state = zone.state.get();
  return queueOf(state) == queue && !state.sealed && zone.used.get() + bytes <= segment.geometry().zoneBytes;
}

// An estimate unless the zone is held.
inline uint32_t liveBytesOf(const Zone& zone) {
  const uint32_t used = zone.used.get();
  return used - std::min(zone.deadBytes.get(), used);
}

// Pushes a chunk that has its key and no value yet. The caller has seen that there is room.
Chunk push(const ZoneGuard& zone, const BucketGuard& bucket, const Key& key, const Content& content);

// Marks a chunk that is on no chain as dead, and pops what that uncovers.
void freeChunk(const ZoneGuard& zone, const Chunk& chunk);

// Empties a zone and gives it a new state. No chain may lead into it.
void resetZone(Zone& zone, ZoneState state);

// Tells eviction when the chunk may turn into garbage.
inline void noteExpiry(const Segment& segment, const Chunk& chunk, uint64_t discardAtMs) {
  Relaxed<uint64_t>& surveyAtMs = segment.zone(segment.zoneOf(chunk.offset())).surveyAtMs;
  if (discardAtMs < surveyAtMs.get()) surveyAtMs.set(discardAtMs);
}

// Tells eviction what an overwrite in place leaves unused, or takes back.
inline void noteNewSize(const Segment& segment, const Chunk& chunk, uint64_t neededBytes) {
  const int32_t freedBytes = static_cast<int32_t>(chunk.neededBytes() - neededBytes);
  if (freedBytes != 0) segment.zone(segment.zoneOf(chunk.offset())).hiddenBytes.addAtomically(freedBytes);
}

// Walks a zone from the bottom up. The caller holds it, has sealed it, or validates what it saw.
class ZoneWalk {
 public:
  ZoneWalk(const Segment& segment, uint32_t index, uint32_t fromBytes = 0)
      : segment_(segment),
        zone_(segment.zone(index)),
        start_(segment.zoneStart(index)),
        doneBytes_(fromBytes) {}

  // Empty at the top, which is read anew each time, so the caller may free chunks as it goes.
  Chunk next() {
    const uint32_t used = zone_.used.get();
    if (used > segment_.geometry().zoneBytes)
      corrupt(segment_.offsetOf(&zone_), "a zone's top lies past its end");
    if (doneBytes_ >= used) return {};
    const Chunk chunk = Chunk::at(segment_, start_ + doneBytes_);
    doneBytes_ += chunk.bytes();
    if (doneBytes_ > used) corrupt(chunk.offset(), "a chunk crosses its zone's top");
    return chunk;
  }

 private:
  const Segment& segment_;
  const Zone& zone_;
  uint64_t start_;
  uint32_t doneBytes_;
};

}  // namespace shmcache
