#include "engine/eviction/policy.h"

#include <array>
#include <bit>

#include "engine/eviction/zone.h"
#include "engine/table/parts.h"

namespace shmcache {
namespace {

// Probation's share, its open zone included. On real traces a tenth did as well on average, but only just
// matched LRU on one of them.
constexpr uint32_t kZonesPerProbationZone = 7;

constexpr uint32_t kMaxCompactions = 6;  // four gain a zone, each being a quarter garbage

// The heat that survives each of a call's evictions in turn. It rises until a zone is sure to come free.
constexpr uint32_t kKeepHeatByTurn[] = {1, 1, 1, 1, 1, 1, 2, 3};

// Each costs a walk of its chunks under the ring.
constexpr uint32_t kLongestRunKeptInPlace = 128;

constexpr uint64_t kLongAgoMs = 1;

struct Occupancy {
  uint64_t bytes = 0;
  uint64_t chunks = 0;
};

uint64_t mostOfAZone(const Geometry& geometry) { return geometry.zoneBytes / 4 * 3; }

// What compacting a zone would gain, or 0 when that is not worth the copying. A chunk's worth is lost at the
// end of any zone, which is all of the gap when values are large.
uint64_t gainFrom(const Geometry& geometry, Occupancy live) {
  if (live.bytes == 0) return geometry.zoneBytes;
  if (geometry.policy == Policy::Fifo) return 0;
  const uint64_t kept = live.bytes + live.bytes / std::max<uint64_t>(live.chunks, 1);
  return kept <= mostOfAZone(geometry) ? geometry.zoneBytes - kept : 0;
}

// By the tallies, which count parts only by their bytes.
Occupancy occupancyOf(const Geometry& geometry, const Zone& zone) {
  const uint32_t bytes = liveBytesOf(zone);
  const uint32_t partBytes = std::min(zone.partBytes.get(), bytes);
  const uint32_t parts = partBytes == 0 ? 0 : partBytes / (geometry.zoneBytes / kPartsPerZone);
  return {bytes, uint64_t{zone.entries.get()} + parts};
}

// The expiry is one word, but an overwrite may be putting a value where an extension was. So that is read
// under its bucket, and an entry that is being written counts as lasting.
uint64_t discardAtMsOf(const RingGuard& ring, const Chunk& chunk) {
  const Segment& segment = ring.segment();
  const bool part = chunk.type() == ValueType::Part;
  if (!part && (chunk.info().expiresAtMs == 0 || !chunk.stamp().extended)) return chunk.info().expiresAtMs;
  const BucketGuard bucket(ring.shared(), Key::stored(segment, chunk.key()).stripe, TryOnly{});
  if (!bucket) return 0;
  const Chunk entry = part ? findHead(segment, chunk).chunk : Chunk::at(segment, chunk.offset());
  if (entry) return entry.discardAtMs();
  return isBeingWritten(ring.self(), chunk) ? 0 : kLongAgoMs;
}

bool isInUse(const RingGuard& ring, const Chunk& chunk, Instant now) {
  const Segment& segment = ring.segment();
  if (chunk.frame().dead) return false;
  if (chunk.type() != ValueType::Part) {
    return chunk.stamp().heat > 0 && (chunk.info().expiresAtMs == 0 || chunk.info().expiresAtMs > now.ms);
  }
  const BucketGuard bucket(ring.shared(), Key::stored(segment, chunk.key()).stripe, TryOnly{});
  const Chunk head = bucket ? findHead(segment, chunk).chunk : Chunk{};
  return hasValue(stateOf(head, now)) && head.stamp().heat > 0;
}

// An entry cools only when it moves, so one that stayed in place in the main queue would stay for good. There
// only parts count, and a head must move for their sake.
bool mayStayInPlace(const RingGuard& ring, uint32_t index) {
  const ZoneGuard guard(ring.self(), index);
  const Instant now{ring.self().nowMs()};
  const bool main = queueOf(guard.zone().state.get()) == Queue::Main;
  uint64_t usedBytes = 0;
  ZoneWalk walk(ring.segment(), index);
  while (const Chunk chunk = walk.next()) {
    if (main && chunk.type() == ValueType::Parted) return false;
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

// Tallies know of dead chunks, but only a walk finds expired ones. True when the zone is worth compacting;
// otherwise notes the earliest time at which it could be.
bool survey(const RingGuard& ring, uint32_t index) {
  const ZoneGuard guard(ring.self(), index);
  const uint64_t nowMs = ring.self().nowMs();
  Occupancy live;
  std::array<Occupancy, 65> byLifeLeft{};  // by the bit width of the milliseconds
  ZoneWalk walk(ring.segment(), index);
  while (const Chunk chunk = walk.next()) {
    if (chunk.frame().dead) continue;
    const uint64_t discardAtMs = discardAtMsOf(ring, chunk);
    if (discardAtMs != 0 && discardAtMs <= nowMs) continue;
    Occupancy& bin = byLifeLeft[discardAtMs == 0 ? 0 : std::bit_width(discardAtMs - nowMs)];
    bin = {bin.bytes + chunk.bytes(), bin.chunks + 1};
    live = {live.bytes + chunk.bytes(), live.chunks + 1};
  }
  if (gainFrom(ring.segment().geometry(), live) != 0) return true;

  uint64_t surveyAtMs = UINT64_MAX;
  for (uint32_t width = 1; width < byLifeLeft.size() && surveyAtMs == UINT64_MAX; ++width) {
    live = {live.bytes - byLifeLeft[width].bytes, live.chunks - byLifeLeft[width].chunks};
    if (gainFrom(ring.segment().geometry(), live) != 0) surveyAtMs = nowMs + (1ull << (width - 1));
  }
  guard.zone().surveyAtMs.set(surveyAtMs);
  return false;
}

uint32_t zoneToCompact(const RingGuard& ring, const RingSummary& summary) {
  if (summary.dirtiest != RingSummary::kNone) return summary.dirtiest;
  for (uint32_t i = 0; i < summary.dueCount; ++i) {
    if (survey(ring, summary.due[i])) return summary.due[i];
  }
  return RingSummary::kNone;
}

}  // namespace

RingSummary::RingSummary(const RingGuard& ring) {
  const Segment& segment = ring.segment();
  const uint32_t zones = segment.geometry().zones;
  const uint32_t open[] = {openZoneOf(segment, Queue::Probation), openZoneOf(segment, Queue::Main)};
  const uint64_t nowMs = ring.self().nowMs();
  uint64_t bestGain = 0;
  // The start moves round, so that every due zone gets its survey in time.
  uint32_t index = static_cast<uint32_t>(segment.ring().lastSerial.get() * kMaxSurveys % zones);
  for (uint32_t seen = 0; seen < zones; ++seen, index = index + 1 == zones ? 0 : index + 1) {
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
      if (zone.surveyAtMs.get() <= nowMs && dueCount < kMaxSurveys) due[dueCount++] = index;
    }
  }
}

Victim chooseVictim(const RingGuard& ring, const RingSummary& summary, ReclaimProgress& progress) {
  const Geometry& geometry = ring.segment().geometry();
  const uint32_t dirty =
      progress.compactions < kMaxCompactions ? zoneToCompact(ring, summary) : RingSummary::kNone;
  if (dirty != RingSummary::kNone) {
    ++progress.compactions;
    return {dirty, kKeepAll};
  }

  // At least four zones, of which at most one is free and two are open, leave one of these.
  const uint32_t probation = summary.oldestProbation;
  const uint32_t main = summary.oldestMain;
  if (probation == RingSummary::kNone && main == RingSummary::kNone)
    corrupt(ring.segment().layout().zoneTable, "no zone can be reclaimed");
  if (geometry.policy == Policy::Fifo) {
    // The main queue holds only what leases kept.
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
      return {oldest, kKeepAll, true};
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
  return queue == Queue::Main || chunk.type() == ValueType::Parted ? heat - 1 : 0;
}

}  // namespace shmcache
