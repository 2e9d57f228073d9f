// Which zone goes next, and what of it survives.
//
// fifo     The oldest zone goes whole, unless another holds nothing but garbage.
// s3fifo   After Yang and others, "FIFO queues are all you need for cache eviction" (SOSP 2023), with
//          queues of whole zones. New entries enter probation. When their zone is reclaimed, those that were
//          used move to the main queue, where each use earns another lap. Before any of that, a zone that is
//          at least a quarter garbage is compacted, and loses nothing.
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
  uint32_t rounds = 0;  // past the first, another writer has taken the room that was made
  uint32_t compactions = 0;
  uint32_t evictions = 0;
  uint32_t zonesKeptInPlace = 0;
};

// One pass over the zone table. The ring keeps no lists, so there are none to repair.
struct RingSummary {
  static constexpr uint32_t kNone = UINT32_MAX;
  static constexpr uint32_t kMaxSurveys = 8;

  explicit RingSummary(const RingGuard& ring);

  uint32_t freeZones = 0;
  uint32_t aFreeZone = kNone;
  uint32_t sealed = kNone;
  uint32_t probationZones = 0;
  // The rest leave the open zones out.
  uint32_t oldestProbation = kNone;
  uint32_t oldestMain = kNone;
  uint32_t dirtiest = kNone;  // among those worth compacting
  uint32_t due[kMaxSurveys];  // zones where enough may have expired by now
  uint32_t dueCount = 0;
};

struct Victim {
  uint32_t zone;
  uint32_t keepHeat;
  bool keptInPlace = false;  // it goes to the back of the main queue whole
};

Victim chooseVictim(const RingGuard& ring, const RingSummary& summary, ReclaimProgress& progress);

// An entry's heat after it has survived in a zone of `queue`.
uint32_t heatAfterMove(const Chunk& chunk, Queue queue, uint32_t keepHeat);

}  // namespace shmcache
