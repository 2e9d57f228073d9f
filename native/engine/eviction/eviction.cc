#include "engine/eviction/eviction.h"

#include <array>
#include <optional>

#include "engine/eviction/ghost.h"
#include "engine/eviction/zone.h"
#include "engine/table/parts.h"
#include "engine/table/table.h"

namespace shmcache {
namespace {

// A stripe that someone else holds, and that we may not wait for under the ring.
using BusyStripe = std::optional<uint32_t>;

// Enough chunks in flight to hide the cache misses on their buckets.
constexpr size_t kBatch = 16;
constexpr int kTriesPerBucket = 32;

enum class Visibility { AllWriters, CallerAlone };

void markAsNewest(const RingGuard& ring, Zone& zone) {
  const uint64_t serial = ring.segment().ring().lastSerial.get() + 1;
  ring.segment().ring().lastSerial.put(serial);
  zone.serial.put(serial);
  zone.openedAtMs.put(ring.self().nowMs());
}

void openZone(const RingGuard& ring, uint32_t index, Queue queue,
              Visibility visibility = Visibility::AllWriters) {
  const Segment& segment = ring.segment();
  const ZoneGuard guard(ring.self(), index);
  Zone& zone = guard.zone();
  markAsNewest(ring, zone);
  // In this order, so that a death between the two does not use up the spare: a free zone takes no chunks.
  if (visibility == Visibility::AllWriters) openZoneCell(segment, queue).put(index + 1);
  resetZone(zone, stateIn(queue));
}

// Sends a zone to the back of the main queue as it is.
void passOver(const RingGuard& ring, uint32_t index) {
  const ZoneGuard guard(ring.self(), index);
  markAsNewest(ring, guard.zone());
  guard.zone().state.put(stateIn(Queue::Main));
}

void reopen(const RingGuard& ring, uint32_t index) {
  const ZoneGuard guard(ring.self(), index);
  markAsNewest(ring, guard.zone());
  guard.zone().state.put(stateIn(Queue::Probation));
  openZoneCell(ring.segment(), Queue::Probation).put(index + 1);
}

void seal(const RingGuard& ring, Victim victim) {
  const ZoneGuard guard(ring.self(), victim.zone);
  ZoneState state = guard.zone().state.get();
  state.sealed = 1;
  ring.segment().ring().keepHeat.put(victim.keepHeat);
  guard.zone().state.put(state);
}

// Empties the sealed zone. Each chunk that it has dealt with is dead, so whoever holds the ring next, after
// a busy stripe, a timeout or a death, simply starts again.
class Drain {
 public:
  Drain(const SharedGuard& shared, const RingGuard& ring, uint32_t index)
      : shared_(shared),
        ring_(ring),
        self_(ring.self()),
        segment_(ring.segment()),
        index_(index),
        queue_(queueOf(segment_.zone(index).state.get())),
        keepHeat_(evicts() ? segment_.ring().keepHeat.get() : kKeepAll),
        now_(self_) {}

  BusyStripe run() {
    ZoneWalk walk(segment_, index_);
    std::array<Candidate, kBatch> batch;
    while (const size_t count = gather(walk, batch)) {
      for (size_t i = 0; i < count; ++i) {
        if (!tryDecide(batch[i])) return batch[i].key.stripe;
      }
    }
    const ZoneGuard guard(self_, index_);
    resetZone(guard.zone(), {});
    if (queue_ == Queue::Probation && keepHeat_ != kKeepAll) segment_.ring().ghostClock.add(1);
    self_.count(Counter::reclaims);
    return std::nullopt;
  }

 private:
  struct Candidate {
    uint64_t offset;
    Key key;
  };

  bool evicts() const { return segment_.geometry().policy != Policy::None; }

  // A sealed zone's chunks stay where they are, and keys never change, so this needs no lock.
  size_t gather(ZoneWalk& walk, std::array<Candidate, kBatch>& batch) const {
    size_t count = 0;
    while (count < kBatch) {
      const Chunk chunk = walk.next();
      if (!chunk) break;
      if (chunk.frame().dead) continue;
      const Key key = Key::stored(segment_, chunk.key());
      __builtin_prefetch(&segment_.stripe(key.stripe), 1);
      __builtin_prefetch(&segment_.bucket(key.bucket), 1);
      if (keepsGhosts(segment_)) __builtin_prefetch(&segment_.ghost(key.bucket), 1);
      batch[count++] = {chunk.offset(), key};
    }
    for (size_t i = 0; i < count; ++i) {
      __builtin_prefetch(&segment_.at<char>(segment_.target(segment_.bucket(batch[i].key.bucket).get())), 1);
    }
    return count;
  }

  bool tryDecide(const Candidate& candidate) {
    for (int tries = 0; tries < kTriesPerBucket; ++tries) {
      const BucketGuard bucket(shared_, candidate.key.stripe, TryOnly{});
      if (bucket) {
        decide(bucket, candidate);
        return true;
      }
      os::relax();
    }
    return false;
  }

  void decide(const BucketGuard& bucket, const Candidate& candidate) {
    const Key& key = candidate.key;
    const Position at = positionOf(segment_, key.bucket, candidate.offset);
    if (!at.chunk) {
      if (Chunk::at(segment_, candidate.offset).frame().dead) return;  // removed since it was gathered
      corrupt(candidate.offset, "a live chunk is on no chain");
    }
    if (at.chunk.type() == ValueType::Part) return decidePart(bucket, key, at);
    if (!isKept(at.chunk) || !move(bucket, key, at)) drop(bucket, key, at);
  }

  // A part shares the fate of its head.
  void decidePart(const BucketGuard& bucket, const Key& key, const Position& at) {
    const Position head = findHead(segment_, at.chunk);
    const bool kept = head.chunk ? isKept(head.chunk) : isBeingWritten(self_, at.chunk);
    if (kept && move(bucket, key, at)) return;
    if (head.chunk) drop(bucket, Key(segment_, head.chunk.key()), head);
    // The others may be left as orphans, but this zone is about to be reused.
    bucket.repairIfUnfinished();
    const Position left = positionOf(segment_, key.bucket, at.chunk.offset());
    if (left.chunk) remove(bucket, key.bucket, left);
  }

  bool isKept(const Chunk& chunk) const {
    // Dropping a lease would let a second loader start.
    return (hasValue(stateOf(chunk, now_)) && chunk.stamp().heat >= keepHeat_) ||
           self_.isAlive(chunk.lease().holder());
  }

  void drop(const BucketGuard& bucket, const Key& key, const Position& at) {
    const EntryState state = stateOf(at.chunk, now_);
    remove(bucket, key.bucket, at);
    if (state == EntryState::Live) {
      countEviction(bucket, key, at.chunk.stamp().heat);
    } else if (state != EntryState::Loading) {
      self_.count(Counter::expirations);
    }
  }

  // False only when the spare is used up, as when writers of returning keys have taken its room.
  bool move(const BucketGuard& bucket, const Key& key, const Position& at) {
    const uint32_t heat = heatAfterMove(at.chunk, queue_, keepHeat_);
    while (!tryMove(bucket, key, at, heat)) {
      const uint32_t spare = noSpare_ ? RingSummary::kNone : RingSummary(ring_).aFreeZone;
      noSpare_ = spare == RingSummary::kNone;
      if (noSpare_ && !evicts()) giveUp();
      if (noSpare_) return false;
      openZone(ring_, spare, Queue::Main);
    }
    self_.count(Counter::moves, at.chunk.type() != ValueType::Part);
    return true;
  }

  // Only a repair can leave a segment that never evicts without its spare. What has not moved stays.
  [[noreturn]] void giveUp() {
    const ZoneGuard guard(self_, index_);
    guard.zone().sequence.beginChange();  // so that its next holder pops its dead top
    guard.zone().state.put(stateIn(queue_));
    refuseAsFull(self_);
  }

  void countEviction(const BucketGuard& bucket, const Key& key, uint32_t heat) {
    self_.count(Counter::evictions);
    if (queue_ == Queue::Probation && heat == 0) self_.count(Counter::unreadEvictions);
    if (queue_ == Queue::Probation && keepsGhosts(segment_)) rememberGhost(bucket, key);
    const uint64_t openedAtMs = std::min(segment_.zone(index_).openedAtMs.get(), now_.nowMs());
    segment_.ring().evictionAgeMs.set(now_.nowMs() - openedAtMs + 1);
  }

  const SharedGuard& shared_;
  const RingGuard& ring_;
  Attachment& self_;
  const Segment& segment_;
  const uint32_t index_;
  const Queue queue_;
  const uint32_t keepHeat_;
  const Instant now_;
  bool noSpare_ = false;
};

BusyStripe tryMakeRoom(const SharedGuard& shared, Queue queue, uint64_t bytes, ReclaimProgress& progress,
                       std::optional<uint32_t>& ownZone) {
  const RingGuard ring(shared);
  const Segment& segment = ring.segment();
  for (uint32_t reclaims = 0;; ++reclaims) {
    const RingSummary summary(ring);
    if (summary.sealed == RingSummary::kNone) {
      const uint32_t open = openZoneOf(segment, queue);
      if (open < segment.geometry().zones && hasRoom(segment, segment.zone(open), queue, bytes)) return {};
      if (summary.freeZones > 1) {
        if (progress.rounds > 1 && bytes > segment.geometry().zoneBytes / 2) ownZone = summary.aFreeZone;
        openZone(ring, summary.aFreeZone, queue, ownZone ? Visibility::CallerAlone : Visibility::AllWriters);
        return {};
      }
      // Only leases survive the later turns, so a whole lap without gain means that they fill the segment.
      if (reclaims > segment.geometry().zones + progress.zonesKeptInPlace + 16) fail(FaultCode::FullOfLeases);
      const Victim victim = chooseVictim(ring, summary, bytes, progress);
      if (victim.fate == Victim::Fate::Reopened) {
        reopen(ring, victim.zone);
        return {};
      }
      if (victim.fate == Victim::Fate::KeptInPlace) {
        passOver(ring, victim.zone);
        continue;
      }
      seal(ring, victim);
      if (const BusyStripe busy = Drain(shared, ring, victim.zone).run()) return busy;
    } else if (const BusyStripe busy = Drain(shared, ring, summary.sealed).run()) {
      return busy;
    }
  }
}

}  // namespace

std::optional<uint32_t> makeRoom(const SharedGuard& shared, Queue queue, uint64_t bytes,
                                 ReclaimProgress& progress) {
  std::optional<uint32_t> ownZone;
  ++progress.rounds;
  // Losing the race for room says nothing of how full the segment is.
  progress.compactions = 0;
  progress.foundNoGarbage = false;
  while (const BusyStripe stripe = tryMakeRoom(shared, queue, bytes, progress, ownZone)) {
    // Each wait may be too short to look at the clock, so a run of them is bounded here.
    if (const HolderId holder = shared.self().segment().stripe(*stripe).lock.holder()) {
      if (shared.self().timeLeftNs() <= 0 && shared.self().isAlive(holder)) {
        timeOut(shared.self(), {LockKind::Bucket, *stripe}, holder);
      }
    }
    // Waiting for it also repairs it, should its holder be dead.
    const BucketGuard passed(shared, *stripe);
  }
  return ownZone;
}

}  // namespace shmcache
