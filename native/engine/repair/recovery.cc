#include "engine/repair/recovery.h"

#include "engine/eviction/zone.h"
#include "engine/table/chain.h"

namespace shmcache {
namespace {

void unlinkHalfWritten(const BucketGuard& bucket, uint32_t bucketIndex) {
  ChainWalk walk(bucket.segment(), bucketIndex);
  while (const Chunk chunk = walk.current()) {
    if (chunk.type() == ValueType::None) {
      walk.link().put(chunk.header().next.get());
    } else {
      walk.advance(chunk);
    }
  }
}

// The zone may have been popped or reused since the intent named it, so the chunk is sought by what it is and
// not by where it was. As we hold its bucket, no living writer has one of this bucket's chunks in hand.
void freeUnlinked(const BucketGuard& bucket, uint32_t bucketIndex, uint32_t zonePlusOne) {
  const Segment& segment = bucket.segment();
  if (zonePlusOne == 0 || zonePlusOne > segment.geometry().zones) return;
  const ZoneGuard zone(bucket.self(), zonePlusOne - 1);
  ZoneWalk walk(segment, zone.index());
  while (const Chunk chunk = walk.next()) {
    if (chunk.frame().dead || Key::stored(segment, chunk.key()).bucket != bucketIndex) continue;
    if (positionOf(segment, bucketIndex, chunk.offset()).chunk) continue;
    chunk.header().info.put({});
    freeChunk(zone, chunk);
  }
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
    freeUnlinked(bucket, bucketIndex, intent.incomingZone);
    freeUnlinked(bucket, bucketIndex, intent.outgoingZone);
  }
  stripe.intent.put({});
}

void recountZone(const Segment& segment, uint32_t zoneIndex) {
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
    entries += !frame.uncounted;
    liveBytes += chunk.bytes();
    liveTop = static_cast<uint32_t>(chunk.offset() + chunk.bytes() - segment.zoneStart(zoneIndex));
  }
  if (!zone.state.get().sealed) zone.used.put(liveTop);
  zone.entries.put(entries);
  zone.deadBytes.put(zone.used.get() - liveBytes);
  zone.sequence.endChange();
}

}  // namespace shmcache
