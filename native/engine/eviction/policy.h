// Which zone goes next, and what of it survives.
//
// fifo     The oldest zone goes whole.
// s3fifo   After Yang and others, "FIFO queues are all you need for cache eviction" (SOSP 2023), with
//          queues of whole zones. New entries enter probation. When their zone is reclaimed, those that were
//          used move to the main queue, where each use earns another lap.
// none     Nothing in use goes. The zone with the most garbage is compacted into the spare, where writers
//          then go on. Only a compaction writes to the main queue, so nobody can take the room it needs.
//
// Before either of the first two drops anything, a zone with enough garbage is compacted: see garbage.h.
#pragma once

#include <cstdint>
#include <optional>

#include "engine/format/chunk.h"
#include "engine/sync/lock.h"

namespace shmcache {

inline constexpr uint32_t kKeepAll = 0;
inline constexpr uint32_t kKeepNone = kMaxHeat + 1;

// What one call has done to make room so far. It bounds what the call may yet move.
struct ReclaimProgress {
  uint32_t rounds = 0;       // past the first, another writer has taken the room that was made
  uint32_t compactions = 0;  // in this round
  bool foundNoGarbage = false;
  uint32_t evictions = 0;
  uint32_t zonesKeptInPlace = 0;
};

// One pass over the zone table. The ring keeps no lists, so there are none to repair.
struct RingSummary {
  static constexpr uint32_t kNone = UINT32_MAX;

  explicit RingSummary(const RingGuard& ring);

  uint32_t freeZones = 0;
  uint32_t aFreeZone = kNone;
  uint32_t sealed = kNone;
  uint32_t probationZones = 0;
  // The rest leave the open zones out.
  uint32_t oldestProbation = kNone;
  uint32_t oldestMain = kNone;
  uint32_t dirtiest = kNone;  // among those worth compacting
};

struct Victim {
  enum class Fate {
    Drained,
    KeptInPlace,  // it goes to the back of the main queue whole
    Reopened,     // writers go on above its top
  };

  uint32_t zone;
  uint32_t keepHeat;
  Fate fate = Fate::Drained;
};

// For a write of `bytes`. Without eviction, throws when no zone can give that much.
Victim chooseVictim(const RingGuard& ring, const RingSummary& summary, uint64_t bytes,
                    ReclaimProgress& progress);

[[noreturn]] void refuseAsFull(Attachment& self);

// An entry's heat after it has survived in a zone of `queue`.
uint32_t heatAfterMove(const Chunk& chunk, Queue queue, uint32_t keepHeat);

}  // namespace shmcache
