#include "engine/eviction/policy.h"

#include "engine/eviction/garbage.h"
#include "engine/eviction/zone.h"
#include "engine/table/parts.h"

namespace shmcache {
namespace {

// Probation's share, its open zone included. On real traces a tenth did as well on average, but only just
// matched LRU on one of them.
constexpr uint32_t kZonesPerProbationZone = 7;

constexpr uint32_t kMaxCompactions = 6;  // four gain a zone, each being a quarter garbage

constexpr uint32_t kMaxCompactionsBeforeRefusing = 16;
constexpr uint32_t kMaxEstimatesChecked = 32;

// The heat that survives each of a call's evictions in turn. It rises until a zone is sure to come free.
constexpr uint32_t kKeepHeatByTurn[] = {1, 1, 1, 1, 1, 1, 2, 3};

// Each costs a walk of its chunks under the ring.
constexpr uint32_t kLongestRunKeptInPlace = 128;

bool isInUse(const RingGuard& ring, const Chunk& chunk, const Instant& now) {
  const Segment& segment = ring.segment();
  if (chunk.frame().dead) return false;
  if (chunk.type() != ValueType::Part) {
    return chunk.stamp().heat > 0 &&
           (chunk.info().expiresAtMs == 0 || chunk.info().expiresAtMs > now.nowMs());
  }
  const BucketGuard bucket(ring.shared(), Key::stored(segment, chunk.key()).stripe, TryOnly{});
  const Chunk head = bucket ? findHead(segment, chunk).chunk : Chunk{};
  return hasValue(stateOf(head, now)) && head.stamp().heat > 0;
}

// An entry cools only when it moves, so one that stayed in place in the main queue would stay for good. There
// only parts count, and a head must move for their sake.
bool mayStayInPlace(const RingGuard& ring, uint32_t index) {
  const ZoneGuard guard(ring.self(), index);
  const Instant now(ring.self());
  const bool main = queueOf(guard.zone().state.get()) == Queue::Main;
  uint64_t usedBytes = 0;
  ZoneWalk walk(ring.segment(), index);
  while (const Chunk chunk = walk.next()) {
    if (main && chunk.isHead()) return false;
    if ((!main || chunk.type() == ValueType::Part) && isInUse(ring, chunk, now)) usedBytes += chunk.bytes();
  }
  return usedBytes > mostOfAZone(ring.segment().geometry());
}

// Enough to get past the largest value, and past the hot part of a segment that has just filled.
uint32_t mostZonesKeptInPlace(const Segment& segment) {
  const uint64_t span = maxPartedEntryBytes(segment) / mostOfAZone(segment.geometry()) + 1;
  return static_cast<uint32_t>(
      std::min<uint64_t>(std::max<uint64_t>(span, kLongestRunKeptInPlace), segment.geometry().zones));
}

std::optional<uint32_t> zoneToCompact(const RingGuard& ring, const RingSummary& summary, uint64_t roomBytes,
                                      ReclaimProgress& progress) {
  const Segment& segment = ring.segment();
  if (summary.dirtiest != RingSummary::kNone &&
      liveBytesOf(segment.zone(summary.dirtiest)) + roomBytes <= segment.geometry().zoneBytes) {
    return summary.dirtiest;
  }
  const std::optional<uint32_t> found =
      progress.foundNoGarbage ? std::nullopt : findHiddenGarbage(ring, roomBytes);
  progress.foundNoGarbage = !found;
  return found;
}

uint64_t roomAboveTop(const Segment& segment, uint32_t index) {
  const uint32_t zoneBytes = segment.geometry().zoneBytes;
  return zoneBytes - std::min(segment.zone(index).used.get(), zoneBytes);
}

// The zone with the most garbage, by the estimates, and what compacting all of them would gain.
struct Roomiest {
  Roomiest(const Segment& segment, uint32_t leftOut) {
    const Geometry& geometry = segment.geometry();
    for (uint32_t index = 0; index < geometry.zones; ++index) {
      if (index == leftOut || queueOf(segment.zone(index).state.get()) == Queue::Free) continue;
      const Occupancy live = estimateOf(geometry, segment.zone(index));
      const uint64_t room = geometry.zoneBytes - std::min<uint64_t>(live.bytes, geometry.zoneBytes);
      const uint64_t gain = room - std::min(live.meanChunkBytes(), room);
      gainOfAll += gain;
      if (room > roomBytes) zone = index, roomBytes = room, gainBytes = gain;
    }
  }

  uint32_t zone = RingSummary::kNone;
  uint64_t roomBytes = 0;
  uint64_t gainBytes = 0;  // when it is compacted along with others
  uint64_t gainOfAll = 0;
};

Victim chooseWithoutEvicting(const RingGuard& ring, const RingSummary& summary, uint64_t bytes,
                             ReclaimProgress& progress) {
  const Segment& segment = ring.segment();
  uint32_t target = openZoneOf(segment, Queue::Main);
  if (target >= segment.geometry().zones || !hasRoom(segment, segment.zone(target), Queue::Main, 0))
    target = RingSummary::kNone;
  const uint64_t gainedBytes = target == RingSummary::kNone ? 0 : roomAboveTop(segment, target);
  if (summary.freeZones == 0) {
    // A repair has cut a compaction short. Finishing it gives the spare back.
    const uint32_t emptiest = Roomiest(segment, target).zone;
    if (emptiest != RingSummary::kNone && liveBytesOf(segment.zone(emptiest)) <= gainedBytes)
      return {emptiest, kKeepAll};
  }
  if (gainedBytes >= bytes) return {target, kKeepAll, Victim::Fate::Reopened};

  if (progress.compactions == kMaxCompactionsBeforeRefusing) refuseAsFull(ring.self());
  if (const std::optional<uint32_t> dirty = zoneToCompact(ring, summary, bytes, progress)) {
    if (roomAboveTop(segment, *dirty) >= bytes) return {*dirty, kKeepAll, Victim::Fate::Reopened};
    ++progress.compactions;
    return {*dirty, kKeepAll};
  }
  // No zone has much garbage, but that search has brought the estimates up to date.
  for (uint32_t tries = 0; tries < kMaxEstimatesChecked; ++tries) {
    Roomiest best(segment, RingSummary::kNone);
    if (best.roomBytes < bytes) best = Roomiest(segment, target);
    const uint64_t compactionsLeft = kMaxCompactionsBeforeRefusing - progress.compactions;
    // A write too large for any one zone's garbage has to gather that of several.
    const uint64_t reachableBytes = gainedBytes + std::min(best.gainBytes * compactionsLeft, best.gainOfAll);
    if (std::max(best.roomBytes, reachableBytes) < bytes) break;
    if (roomAboveTop(segment, best.zone) >= bytes) return {best.zone, kKeepAll, Victim::Fate::Reopened};
    // An estimate counts twice what has been removed since its survey.
    const bool estimated = segment.zone(best.zone).hiddenBytes.get() > 0;
    if (estimated && survey(ring, best.zone).bytes + best.roomBytes > segment.geometry().zoneBytes) continue;
    ++progress.compactions;
    return {best.zone, kKeepAll};
  }
  refuseAsFull(ring.self());
}

}  // namespace

RingSummary::RingSummary(const RingGuard& ring) {
  const Segment& segment = ring.segment();
  const uint32_t zones = segment.geometry().zones;
  const uint32_t open[] = {openZoneOf(segment, Queue::Probation), openZoneOf(segment, Queue::Main)};
  uint64_t bestGain = 0;
  for (uint32_t index = 0; index < zones; ++index) {
    const Zone& zone = segment.zone(index);
    const ZoneState state = zone.state.get();
    if (state.sealed) {
      sealed = index;
    } else if (queueOf(state) == Queue::Free) {
      ++freeZones;
      aFreeZone = std::min(aFreeZone, index);
    } else {
      const bool main = queueOf(state) == Queue::Main;
      probationZones += !main;
      if (index == open[main]) continue;
      uint32_t& oldest = main ? oldestMain : oldestProbation;
      if (oldest == kNone || zone.serial.get() < segment.zone(oldest).serial.get()) oldest = index;
      const uint64_t gain = gainFrom(segment.geometry(), occupancyOf(segment.geometry(), zone));
      if (gain > bestGain) dirtiest = index, bestGain = gain;
    }
  }
}

void refuseAsFull(Attachment& self) {
  self.count(Counter::refusals);
  fail(FaultCode::Full);
}

Victim chooseVictim(const RingGuard& ring, const RingSummary& summary, uint64_t bytes,
                    ReclaimProgress& progress) {
  const Geometry& geometry = ring.segment().geometry();
  if (geometry.policy == Policy::None) return chooseWithoutEvicting(ring, summary, bytes, progress);
  if (progress.compactions < kMaxCompactions) {
    if (const std::optional<uint32_t> dirty = zoneToCompact(ring, summary, 0, progress)) {
      ++progress.compactions;
      return {*dirty, kKeepAll};
    }
  }

  // At least four zones, of which at most one is free and two are open, leave one of these.
  const uint32_t probation = summary.oldestProbation;
  const uint32_t main = summary.oldestMain;
  if (probation == RingSummary::kNone && main == RingSummary::kNone)
    corrupt(ring.segment().layout().zoneTable, "no zone can be reclaimed");
  if (geometry.policy == Policy::Fifo) {
    // The main queue holds only what compactions and leases kept.
    const bool mainIsOlder = probation == RingSummary::kNone ||
                             (main != RingSummary::kNone && ring.segment().zone(main).serial.get() <
                                                                ring.segment().zone(probation).serial.get());
    return {mainIsOlder ? main : probation, kKeepNone};
  }

  const bool probationIsOverShare = summary.probationZones * kZonesPerProbationZone >= geometry.zones;
  const bool fromProbation =
      main == RingSummary::kNone || (probation != RingSummary::kNone && probationIsOverShare);
  const uint32_t oldest = fromProbation ? probation : main;
  const uint32_t turn = progress.evictions;
  const uint32_t keepHeat = turn < std::size(kKeepHeatByTurn) ? kKeepHeatByTurn[turn] : kKeepNone;
  // Keeping a zone in place copies nothing, and so takes no turn. Without it a value that spans many zones
  // would use up a call's turns and be dropped however hot it is, and so would a long run of used entries.
  const bool ofParts = ring.segment().zone(oldest).partBytes.get() > mostOfAZone(geometry);
  // The call must end in probation, or it would go on to drop what it has just moved out of there.
  const bool longRun = fromProbation && keepHeat > 1 && progress.zonesKeptInPlace < kLongestRunKeptInPlace &&
                       (summary.probationZones - 1) * kZonesPerProbationZone >= geometry.zones;
  if ((ofParts || longRun) && progress.zonesKeptInPlace < mostZonesKeptInPlace(ring.segment())) {
    if (mayStayInPlace(ring, oldest)) {
      ++progress.zonesKeptInPlace;
      return {oldest, kKeepAll, Victim::Fate::KeptInPlace};
    }
    // Where the run ends, a quarter of the zone comes free without losing what is used, as in a compaction.
    if (longRun && progress.compactions < kMaxCompactions) {
      ++progress.compactions;
      return {oldest, kKeepHeatByTurn[0]};
    }
  }
  ++progress.evictions;
  return {oldest, keepHeat};
}

uint32_t heatAfterMove(const Chunk& chunk, Queue queue, uint32_t keepHeat) {
  const uint32_t heat = chunk.stamp().heat;
  // A placeholder's heat says that someone waits, which must not fade.
  if (keepHeat == kKeepAll || heat == 0 || chunk.type() == ValueType::Placeholder) return heat;
  // A burst of uses just after a write says little of later ones, so it earns one lap and no more. But a
  // head's parts have gone ahead of it, and may be judged by its heat long before a lap is over.
  return queue == Queue::Main || chunk.isHead() ? heat - 1 : 0;
}

}  // namespace shmcache
