#include "engine/eviction/garbage.h"

#include <array>
#include <bit>
#include <numeric>

#include "engine/eviction/zone.h"
#include "engine/table/parts.h"

namespace shmcache {
namespace {

// A survey is due again when this share of the zone may have expired.
constexpr uint32_t kZoneBytesPerUnseenByte = 16;
// Should a fifth of the due zones be worth compacting, so many miss them all less than once in a million.
constexpr uint32_t kSurveysPerSearch = 64;
// A refusal costs more than an eviction, so before one more are surveyed where zones are small.
constexpr uint64_t kBytesSurveyedBeforeRefusing = 64 << 20;
constexpr uint32_t kMostChunksAtAGlance = 32;
// A zone's first chunks may be unlike the rest.
constexpr uint32_t kSurveysWithoutAGlance = 4;

// Changes with each invalidation, and is 0 before the first.
uint32_t tagTurnNow(const Segment& segment) {
  const Tick finished = segment.header().tags.finished.get();
  return finished == 0 ? 0 : static_cast<uint32_t>(finished * 0x9e3779b97f4a7c15 >> 35) | 1;
}

// Says when each chunk of a zone turns into garbage; 0 is never. The caller holds the zone.
class Appraiser {
 public:
  explicit Appraiser(const RingGuard& ring)
      : ring_(ring), segment_(ring.segment()), nowMs_(ring.self().nowMs()) {}

  uint64_t nowMs() const { return nowMs_; }
  bool hasEnded(uint64_t discardAtMs) const { return discardAtMs != 0 && discardAtMs <= nowMs_; }

  // What is being written or loaded is worth another look soon.
  uint64_t endOf(const Chunk& chunk) {
    const uint64_t soonMs = nowMs_ + 1;
    if (chunk.type() == ValueType::None) return soonMs;
    const bool part = chunk.type() == ValueType::Part;
    if (!part && !chunk.hasTags() && !chunk.stamp().extended) return chunk.info().expiresAtMs;
    // An overwrite may be putting a value where tags or an extension were, which can only spoil a hint. But
    // finding a head means walking a chain, and ThreadSanitizer cannot know what a hint is.
    if (!part && kReadsBeforeLocking != 0) return endOfEntry(chunk);
    const BucketGuard bucket(ring_.shared(), Key::stored(segment_, chunk.key()).stripe, TryOnly{});
    if (!bucket) return soonMs;
    const Chunk entry = part ? findHead(segment_, chunk).chunk : Chunk::at(segment_, chunk.offset());
    if (entry) return endOfEntry(entry);
    return isBeingWritten(ring_.self(), chunk) ? soonMs : kLongAgoMs;
  }

 private:
  uint64_t endOfEntry(const Chunk& entry) {
    const std::optional<TagBlock> tags = TagBlock::tryOf(segment_, entry);
    const HolderId holder = entry.lease().holder();
    const uint64_t discardAtMs =
        entry.type() == ValueType::Placeholder && holder != 0
            ? kLongAgoMs
            : discardAtMsOf(entry, tags ? invalidationOf(segment_, *tags) : Invalidation{});
    return hasEnded(discardAtMs) && isAlive(holder) ? nowMs_ + 1 : discardAtMs;
  }

  // Asking costs a system call, and most of a zone's leases are a few handles'.
  bool isAlive(HolderId holder) {
    if (holder == 0) return false;
    HolderId& known = living_[slotIndexOf(holder) % living_.size()];
    if (known != holder && ring_.self().isAlive(holder)) known = holder;
    return known == holder;
  }

  const RingGuard& ring_;
  const Segment& segment_;
  const uint64_t nowMs_;
  std::array<HolderId, 16> living_{};
};

// What is in use, and when it will end.
class Forecast {
 public:
  void add(uint64_t bytes, uint64_t discardAtMs, uint64_t nowMs) {
    live_ = {live_.bytes + bytes, live_.chunks + 1};
    if (discardAtMs == 0) return;
    Bin& bin = byLifeLeft_[std::bit_width(discardAtMs - nowMs)];
    bin = {{bin.ending.bytes + bytes, bin.ending.chunks + 1}, std::min(bin.firstAtMs, discardAtMs)};
  }

  Occupancy live() const { return live_; }

  // Without eviction, any entry's room may be wanted.
  uint64_t nextSurveyAtMs(const Geometry& geometry) const {
    const uint64_t unseenBytes =
        geometry.policy == Policy::None ? 0 : geometry.zoneBytes / kZoneBytesPerUnseenByte;
    Occupancy left = live_;
    for (const Bin& bin : byLifeLeft_) {
      if (bin.ending.chunks == 0) continue;
      left = {left.bytes - bin.ending.bytes, left.chunks - bin.ending.chunks};
      if (live_.bytes - left.bytes > unseenBytes || gainFrom(geometry, left) != 0) return bin.firstAtMs;
    }
    return UINT64_MAX;
  }

 private:
  struct Bin {
    Occupancy ending;
    uint64_t firstAtMs = UINT64_MAX;
  };

  Occupancy live_;
  std::array<Bin, 65> byLifeLeft_{};  // by the bit width of the milliseconds
};

// An invalidation may have hit any zone, and surveying each after each would cost more than the writes. So
// the zone's first chunks have to show over a third of garbage.
bool looksSpoilt(const RingGuard& ring, uint32_t index) {
  const ZoneGuard guard(ring.self(), index);
  const uint64_t mostBytes = ring.segment().geometry().zoneBytes / 8;
  Appraiser appraiser(ring);
  uint64_t seenBytes = 0;
  uint64_t liveBytes = 0;
  ZoneWalk walk(ring.segment(), index);
  for (uint32_t seen = 0; seen < kMostChunksAtAGlance && seenBytes < mostBytes; ++seen) {
    const Chunk chunk = walk.next();
    if (!chunk) break;
    seenBytes += chunk.bytes();
    if (!chunk.frame().dead && !appraiser.hasEnded(appraiser.endOf(chunk))) liveBytes += chunk.neededBytes();
  }
  return liveBytes * 3 <= seenBytes * 2;
}

// Steps of about 0.618 of the way round visit every zone, and any run of them is evenly spread.
uint32_t strideRound(uint32_t zones) {
  uint32_t stride = static_cast<uint32_t>(uint64_t{zones} * 0x9e3779b9 >> 32);
  while (std::gcd(stride, zones) != 1) ++stride;
  return stride % zones;
}

}  // namespace

// The tallies count parts only by their bytes.
Occupancy occupancyOf(const Geometry& geometry, const Zone& zone) {
  const uint32_t bytes = liveBytesOf(zone);
  const uint32_t partBytes = std::min(zone.partBytes.get(), bytes);
  const uint32_t parts = partBytes == 0 ? 0 : partBytes / (geometry.zoneBytes / kPartsPerZone);
  return {bytes, uint64_t{zone.entries.get()} + parts};
}

Occupancy estimateOf(const Geometry& geometry, const Zone& zone) {
  const Occupancy tallied = occupancyOf(geometry, zone);
  return {tallied.bytes - std::clamp<int64_t>(zone.hiddenBytes.get(), 0, tallied.bytes), tallied.chunks};
}

// A chunk's worth is lost at the end of any zone, which is all of the gap when values are large. But the
// contents of two zones that are half empty always fit in one. A compaction upsets fifo's order, so that asks
// for more.
uint64_t gainFrom(const Geometry& geometry, Occupancy live) {
  const uint64_t mostKept =
      geometry.policy == Policy::Fifo ? geometry.zoneBytes / 8 * 5 : mostOfAZone(geometry);
  const uint64_t kept = live.bytes + live.meanChunkBytes();
  if (kept > mostKept && live.bytes > geometry.zoneBytes / 2) return 0;
  return geometry.zoneBytes - std::min(kept, mostKept);
}

Occupancy survey(const RingGuard& ring, uint32_t index) {
  const Segment& segment = ring.segment();
  const ZoneGuard guard(ring.self(), index);
  Zone& zone = guard.zone();
  ZoneState state = zone.state.get();
  state.tagTurn = tagTurnNow(segment);
  // Writers in place do not hold the zone. What they note meanwhile must outlast this.
  zone.surveyAtMs.set(UINT64_MAX);
  const int32_t hiddenBefore = zone.hiddenBytes.get();

  Appraiser appraiser(ring);
  Forecast forecast;
  ZoneWalk walk(segment, index);
  while (const Chunk chunk = walk.next()) {
    if (chunk.frame().dead) continue;
    const uint64_t discardAtMs = appraiser.endOf(chunk);
    if (!appraiser.hasEnded(discardAtMs)) forecast.add(chunk.neededBytes(), discardAtMs, appraiser.nowMs());
  }
  zone.hiddenBytes.addAtomically(
      static_cast<int32_t>(liveBytesOf(zone) - forecast.live().bytes - hiddenBefore));
  zone.surveyAtMs.set(std::min(zone.surveyAtMs.get(), forecast.nextSurveyAtMs(segment.geometry())));
  if (state.tagTurn != zone.state.get().tagTurn) zone.state.put(state);
  return forecast.live();
}

std::optional<uint32_t> findHiddenGarbage(const RingGuard& ring, uint64_t roomBytes) {
  const Segment& segment = ring.segment();
  const Geometry& geometry = segment.geometry();
  const bool evicts = geometry.policy != Policy::None;
  const uint64_t most =
      std::max<uint64_t>(kSurveysPerSearch, evicts ? 0 : kBytesSurveyedBeforeRefusing / geometry.zoneBytes);
  const uint64_t nowMs = ring.self().nowMs();
  const uint32_t tagTurn = tagTurnNow(segment);
  const auto suffices = [&](Occupancy live) {
    return gainFrom(geometry, live) != 0 && live.bytes + roomBytes <= geometry.zoneBytes;
  };
  uint32_t suspects = 0;
  const auto isDue = [&](uint32_t index) {
    const Zone& zone = segment.zone(index);
    const ZoneState state = zone.state.get();
    if (queueOf(state) == Queue::Free || (evicts && index == openZoneOf(segment, queueOf(state))))
      return false;
    if (zone.surveyAtMs.get() <= nowMs) return true;
    if (zone.hiddenBytes.get() > 0 && suffices(estimateOf(geometry, zone))) return true;
    if (state.tagTurn == tagTurn) return false;
    return !evicts || ++suspects <= kSurveysWithoutAGlance || (suspects <= most && looksSpoilt(ring, index));
  };

  // Each search starts elsewhere, also after one that has ended in a refusal.
  const uint64_t turn = segment.ring().lastSerial.get() + ring.self().counted(Counter::refusals);
  const uint32_t stride = strideRound(geometry.zones);
  uint32_t index = static_cast<uint32_t>(foldedProduct(turn, 0x9e3779b97f4a7c15) % geometry.zones);
  for (uint32_t seen = 0, surveys = 0; seen < geometry.zones && surveys < most; ++seen) {
    index += stride - (index + stride >= geometry.zones ? geometry.zones : 0);
    if (!isDue(index)) continue;
    ++surveys;
    if (suffices(survey(ring, index))) return index;
  }
  return std::nullopt;
}

}  // namespace shmcache
