#include "engine/repair/recovery.h"

#include "engine/eviction/zone.h"
#include "engine/repair/rebuild.h"
#include "engine/table/chain.h"

namespace shmcache {
namespace {

void unlinkHalfWritten(const BucketGuard& bucket, uint32_t bucketIndex) {
  ChainWalk walk(bucket.segment(), bucketIndex);
  while (const Chunk chunk = walk.look()) {
    if (chunk.type() == ValueType::None) {
      walk.link().put(chunk.header().next.get());
    } else {
      walk.pass(chunk);
    }
  }
}

// The zone may have been popped or reused since the intent named it, so the chunk is sought by what it is and
// not by where it was. As we hold its bucket, no living writer has one of this bucket's chunks in hand.
void buryUnlinked(const BucketGuard& bucket, uint32_t bucketIndex, uint32_t zonePlusOne) {
  const Segment& segment = bucket.segment();
  if (zonePlusOne == 0 || zonePlusOne > segment.geometry().zones) return;
  const ZoneGuard zone(bucket.self(), zonePlusOne - 1);
  ZoneWalk walk(segment, zone.index());
  while (const Chunk chunk = walk.next()) {
    if (chunk.frame().dead || Key(segment, chunk.key()).bucket != bucketIndex) continue;
    if (positionOf(segment, bucketIndex, chunk.offset()).chunk) continue;
    chunk.header().shape.put({});
    bury(zone, chunk);
  }
}

void emptyAll(const Segment& segment) {
  const Layout& at = segment.layout();
  zeroOut(LockKind::Everything, &segment.at<char>(at.buckets), at.zones - at.buckets);
  for (uint32_t index = 0; index < segment.geometry().zones; ++index) resetZone(segment.zone(index), {});
}

// With every living writer shut out, a lock that is still held is a dead one's, and the sweep is its repair.
void freeLock(const WordGuard& everything, Lock& lock) {
  if (lock.word.exchange(0, std::memory_order_acq_rel) == 0) return;
  checker::step();
  lock.takeovers.add(1);
  everything.self().count(Counter::recoveries);
}

}  // namespace

void repairStripe(const BucketGuard& bucket) {
  const Segment& segment = bucket.segment();
  Stripe& stripe = bucket.stripe();
  const Intent intent = stripe.intent.get();
  const uint32_t bucketIndex = static_cast<uint32_t>(intent.bucket - 1);
  const bool recorded =
      bucketIndex < segment.geometry().buckets && segment.stripeOf(bucketIndex) == bucket.index();

  stripe.sequence.beginChange();
  if (recorded) unlinkHalfWritten(bucket, bucketIndex);
  stripe.sequence.endChange();
  if (recorded) {
    buryUnlinked(bucket, bucketIndex, intent.incomingZone);
    buryUnlinked(bucket, bucketIndex, intent.outgoingZone);
  }
  stripe.intent.put({});
}

void retally(const Segment& segment, uint32_t zoneIndex) {
  Zone& zone = segment.zone(zoneIndex);
  uint32_t entries = 0;
  uint32_t liveBytes = 0;
  uint32_t liveTop = 0;
  bool deadBelow = false;
  ZoneWalk walk(segment, zoneIndex);
  while (const Chunk chunk = walk.next()) {
    Frame frame = chunk.frame();
    if (frame.deadBelow != deadBelow) {
      frame.deadBelow = deadBelow;
      chunk.header().frame.put(frame);
    }
    deadBelow = frame.dead;
    if (frame.dead) {
      if (chunk.footer().get() != chunk.bytes()) chunk.footer().put(chunk.bytes());
      continue;
    }
    entries += !frame.placeholder;
    liveBytes += chunk.bytes();
    liveTop = static_cast<uint32_t>(chunk.offset() + chunk.bytes() - segment.zoneStart(zoneIndex));
  }
  if (!zone.state.get().sealed) zone.used.put(liveTop);
  zone.entries.put(entries);
  zone.deadBytes.put(zone.used.get() - liveBytes);
  zone.sequence.endChange();
}

void finishSweep(const WordGuard& everything) {
  const Segment& segment = everything.segment();
  auto& recorded = segment.header().everything.sweep;
  const Sweep kind = recorded.get();
  if (kind != Sweep::Clear && kind != Sweep::Mend && kind != Sweep::Relink) return;

  // Readers find every stripe changing, and queue for the lock.
  for (uint32_t index = 0; index < segment.geometry().stripes; ++index) {
    Stripe& stripe = segment.stripe(index);
    stripe.sequence.beginChange();
    stripe.intent.put({});
    freeLock(everything, stripe.lock);
  }
  for (uint32_t index = 0; index < segment.geometry().zones; ++index)
    freeLock(everything, segment.zone(index).lock);
  freeLock(everything, segment.ring().lock);

  if (kind == Sweep::Mend) {
    mendZones(segment);
    recorded.put(Sweep::Relink);
  }
  try {
    kind == Sweep::Clear ? emptyAll(segment) : relinkTable(segment);
  } catch (const Fault&) {
    // Damaged again since the mend, with the old table gone. A sweep must end, or it fails every later one.
    recorded.put(Sweep::Clear);
    emptyAll(segment);
  }

  for (uint32_t index = 0; index < segment.geometry().stripes; ++index)
    segment.stripe(index).sequence.endChange();
  recorded.put(Sweep::None);
}

void sweep(const ExclusiveGuard& everything, Sweep kind) {
  everything.segment().header().everything.sweep.put(kind);
  finishSweep(everything);
}

}  // namespace shmcache
