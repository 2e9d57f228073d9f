#include "engine/table/table.h"

#include "engine/eviction/zone.h"
#include "engine/table/changes.h"
#include "engine/table/invalidation.h"
#include "engine/table/parts.h"

namespace shmcache {
namespace {

uint32_t raisedHeat(const Chunk& chunk) { return std::min<uint32_t>(chunk.stamp().heat + 1, kMaxHeat); }

uint64_t nextVersion(const BucketGuard& bucket) {
  return (bucket.stripe().sequence.get() / 2 + 1) & kVersionMask;
}

void recordIntent(const BucketGuard& bucket, uint32_t bucketIndex, uint32_t incomingZonePlusOne,
                  const Chunk& outgoing) {
  const uint32_t outgoingZonePlusOne = outgoing ? bucket.segment().zoneOf(outgoing.offset()) + 1 : 0;
  noteChange(bucket, bucketIndex);
  bucket.stripe().intent.put(
      {.bucket = bucketIndex + 1, .incomingZone = incomingZonePlusOne, .outgoingZone = outgoingZonePlusOne});
}

void invalidate(const BucketGuard&, const Chunk& chunk) {
  checker::beforeChunkWrite(chunk.keyStart(), chunk.stamp().keyBytes);
  chunk.header().info.put({});
}

void putLease(const Chunk& chunk, Lease lease) {
  chunk.extension().deadline.put(lease.deadline);
  chunk.extension().lease.put(lease.word);
}

// A counter keeps its tags, which then lie in place already.
void putTags(const Segment& segment, const Chunk& chunk, const Content& content) {
  if (segment.header().tags.inUse.get() == 0) segment.header().tags.inUse.put(1);
  if (content.tags.data() != chunk.valueStart())
    copyIn(LockKind::Bucket, chunk.valueStart(), content.tags.data(), content.tags.size());
  const uint16_t type = static_cast<uint16_t>(content.type);
  copyIn(LockKind::Bucket, chunk.valueStart() + offsetof(TagList, type), &type, sizeof type);
  if (content.beganAt != 0)
    copyIn(LockKind::Bucket, chunk.valueStart() + offsetof(TagList, beganAt), &content.beganAt, sizeof(Tick));
}

// The zone has been told of `beforeMs`. Most rewrites end later than that, and leave its row alone.
void noteSoonerEnd(const Segment& segment, const Chunk& chunk, uint64_t beforeMs, uint64_t discardAtMs) {
  if (discardAtMs != 0 && (beforeMs == 0 || discardAtMs < beforeMs)) noteExpiry(segment, chunk, discardAtMs);
}

// Writes all but the ValueInfo, and returns the one that makes the chunk whole.
ValueInfo fill(const BucketGuard& bucket, const Chunk& chunk, const Content& content, uint64_t version,
               uint32_t heat) {
  checker::beforeChunkWrite(chunk.keyStart(), chunk.stamp().keyBytes);
  const uint64_t neededBytes = content.bytesUnder(chunk.key());
  if (neededBytes > chunk.bytes()) corrupt(chunk.offset(), "a chunk changed under its lock");
  if (!content.tags.empty()) putTags(bucket.segment(), chunk, content);
  copyIn(LockKind::Bucket, chunk.valueStart() + content.tags.size(), content.value.data(),
         content.value.size());
  if (content.extended()) {
    chunk.extension().staleMs.put(content.staleMs);
    putLease(chunk, content.lease);
  }
  chunk.header().stamp.put(
      {.version = version, .keyBytes = chunk.stamp().keyBytes, .heat = heat, .extended = content.extended()});
  return {.expiresAtMs = content.expiresAtMs,
          .slackBytes = chunk.bytes() - neededBytes,
          .type = static_cast<uint8_t>(content.storedType())};
}

// The change is already visible, so a zone that cannot be had must not fail the call. The intent then stays,
// and the stripe's next holder frees the chunk.
void finish(const BucketGuard& bucket, const Chunk& outgoing) {
  try {
    if (outgoing) freeChunk(ZoneGuard(bucket.self(), bucket.segment().zoneOf(outgoing.offset())), outgoing);
  } catch (const Fault&) {
    return;
  }
  bucket.stripe().intent.put({});
}

bool fitsInPlace(const Chunk& chunk, const Key& key, const Content& content) {
  const uint64_t neededBytes = content.bytesUnder(key.bytes);
  // A value that has shrunk by more than its slack can tell gives its memory back. A head goes behind its
  // parts, so that eviction meets them first, while its heat still tells of their use.
  return chunk && neededBytes <= chunk.bytes() && chunk.bytes() - neededBytes <= kMaxSlackBytes &&
         chunk.frame().uncounted != isEntry(content.type) && content.type != ValueType::Parted;
}

void overwrite(const BucketGuard& bucket, const Key& key, const Chunk& chunk, const Content& content) {
  const uint64_t version = nextVersion(bucket);
  noteSoonerEnd(bucket.segment(), chunk, chunk.discardAtMs(), content.discardAtMs());
  noteNewSize(bucket.segment(), chunk, content.allocationUnder(key.bytes));
  recordIntent(bucket, key.bucket, 0, chunk);
  bucket.stripe().sequence.beginChange();
  invalidate(bucket, chunk);
  chunk.header().info.put(fill(bucket, chunk, content, version, raisedHeat(chunk)));
  bucket.stripe().sequence.endChange();
  finish(bucket, {});
}

// Empty when the destination has no room.
Chunk allocate(const BucketGuard& bucket, const Key& key, const Chunk& old, const Content& content,
               Destination to) {
  const Segment& segment = bucket.segment();
  const uint32_t index = to.ownZone.value_or(openZoneOf(segment, to.queue));
  if (index >= segment.geometry().zones) return {};
  const ZoneGuard zone(bucket.self(), index);
  if (!hasRoom(segment, zone.zone(), to.queue, content.allocationUnder(key.bytes))) return {};
  recordIntent(bucket, key.bucket, index + 1, old);
  return push(zone, bucket, key, content);
}

bool tryInsert(const BucketGuard& bucket, const Key& key, const Position& at, const Content& content,
               Destination to, uint64_t version, uint32_t heat) {
  const Segment& segment = bucket.segment();
  const Chunk chunk = allocate(bucket, key, at.chunk, content, to);
  if (!chunk) return false;
  // The value is copied outside the zone's lock, and before readers are held up.
  const ValueInfo info = fill(bucket, chunk, content, version, heat);
  Link& link = at.chunk ? *at.link : segment.bucket(key.bucket);
  chunk.header().next.put(at.chunk ? at.chunk.header().next.get() : link.get());

  bucket.stripe().sequence.beginChange();
  chunk.header().info.put(info);
  link.put(Segment::linkTo(chunk.offset(), segment.filter(link.get()) | key.filterBit));
  if (at.chunk) invalidate(bucket, at.chunk);
  bucket.stripe().sequence.endChange();
  finish(bucket, at.chunk);
  return true;
}

bool tryReplace(const BucketGuard& bucket, const Key& key, const Position& at, const Content& content,
                Destination to) {
  if (fitsInPlace(at.chunk, key, content)) {
    overwrite(bucket, key, at.chunk, content);
    return true;
  }
  const bool rewritten = at.chunk && !at.chunk.frame().uncounted;
  return tryInsert(bucket, key, at, content, to, nextVersion(bucket), rewritten ? raisedHeat(at.chunk) : 0);
}

void removeChunk(const BucketGuard& bucket, uint32_t bucketIndex, const Position& at) {
  recordIntent(bucket, bucketIndex, 0, at.chunk);
  bucket.stripe().sequence.beginChange();
  invalidate(bucket, at.chunk);
  at.link->put(at.chunk.header().next.get());
  bucket.stripe().sequence.endChange();
  finish(bucket, at.chunk);
}

// Empty unless the chunk is a head. Should its parts outlast it, as after a death, only a survey finds them.
std::optional<PartList> prepareToOrphan(const BucketGuard& bucket, const Chunk& chunk) {
  const std::optional<PartList> parts = PartList::of(bucket.segment(), chunk);
  for (uint32_t index = 0; parts && index < parts->count(); ++index) {
    const Chunk part = findPart(bucket.segment(), *parts, index).chunk;
    if (part) noteExpiry(bucket.segment(), part, kLongAgoMs);
  }
  return parts;
}

// A lease keeps its chunk, however long the loader takes. Asking whether its holder lives is left to
// eviction.
bool hasLapsed(const Attachment& self, const Chunk& chunk) {
  const uint64_t discardAtMs = discardAtMsOf(self.segment(), chunk);
  return discardAtMs != 0 && chunk.type() != ValueType::Part && discardAtMs <= self.nowMs() &&
         chunk.lease().holder() == 0;
}

}  // namespace

Position seek(const BucketGuard& bucket, const Key& key) {
  ChainWalk walk(bucket.segment(), key.bucket);
  while (const Chunk chunk = walk.current(key.filterBit)) {
    if (!chunk.whole()) corrupt(chunk.offset(), "a chunk on a chain holds no value");
    if (hasLapsed(bucket.self(), chunk)) {
      remove(bucket, key.bucket, {&walk.link(), chunk});
      bucket.self().count(Counter::expirations, chunk.type() != ValueType::Placeholder);
      bucket.repairIfUnfinished();
      if (chunk.isHead()) walk.restart();
    } else if (chunk.key() == key.bytes) {
      return {&walk.link(), chunk};
    } else {
      walk.advance(chunk);
    }
  }
  return {};
}

bool tryStore(const BucketGuard& bucket, const Key& key, const Position& at, const Content& content,
              Destination to) {
  if (!at.chunk.isHead()) [[likely]]
    return tryReplace(bucket, key, at, content, to);
  const std::optional<PartList> parts = prepareToOrphan(bucket, at.chunk);
  if (!tryReplace(bucket, key, at, content, to)) return false;
  if (parts) removeParts(bucket, *parts);
  return true;
}

bool tryMove(const BucketGuard& bucket, const Key& key, const Position& at, uint32_t heat) {
  return tryInsert(bucket, key, at, at.chunk.content(), {Queue::Main}, at.chunk.stamp().version, heat);
}

void remove(const BucketGuard& bucket, uint32_t bucketIndex, const Position& at) {
  const std::optional<PartList> parts = prepareToOrphan(bucket, at.chunk);
  removeChunk(bucket, bucketIndex, at);
  if (parts) removeParts(bucket, *parts);
}

void removeParts(const BucketGuard& bucket, const PartList& parts) {
  try {
    for (uint32_t index = 0; index < parts.count(); ++index) {
      bucket.repairIfUnfinished();
      const PartKey name = parts.keyOf(index);
      const Key key = Key::ofPart(bucket.segment(), name);
      if (const Position at = find(bucket.segment(), key); at.chunk) removeChunk(bucket, key.bucket, at);
    }
  } catch (const Fault&) {
    // Their head's change is already visible, so the call must not fail.
  }
}

void changeExpiry(const BucketGuard& bucket, const Key& key, const Chunk& chunk, uint64_t expiresAtMs) {
  const Segment& segment = bucket.segment();
  checker::beforeChunkWrite(chunk.keyStart(), chunk.stamp().keyBytes);
  const uint64_t discardAtMs = expiresAtMs == 0 ? 0 : expiresAtMs + chunk.staleMs();
  noteSoonerEnd(segment, chunk, chunk.discardAtMs(), discardAtMs);
  if (const std::optional<PartList> parts = PartList::of(segment, chunk)) {
    for (uint32_t index = 0; index < parts->count(); ++index) {
      const Chunk part = findPart(segment, *parts, index).chunk;
      if (part) noteSoonerEnd(segment, part, chunk.discardAtMs(), discardAtMs);
    }
  }
  ValueInfo info = chunk.info();
  info.expiresAtMs = expiresAtMs;
  noteChange(bucket, key.bucket);
  bucket.stripe().sequence.beginChange();
  chunk.header().info.put(info);
  bucket.stripe().sequence.endChange();
}

Chunk adoptStaleness(const BucketGuard& bucket, const Key& key, const Chunk& chunk) {
  if (!chunk.hasTags()) return chunk;
  const Tick now = tickNow(bucket.self());  // first, so that it passes over nothing that we do not see
  const Invalidation invalidation = invalidationOf(bucket.segment(), chunk);
  if (invalidation.kind != Invalidation::Kind::Stale) return chunk;
  changeExpiry(bucket, key, chunk, std::min(expiresAtMsOf(chunk, invalidation), bucket.self().nowMs()));
  bucket.stripe().sequence.beginChange();
  copyIn(LockKind::Bucket, chunk.valueStart() + offsetof(TagList, beganAt), &now, sizeof now);
  bucket.stripe().sequence.endChange();
  return Chunk::at(bucket.segment(), chunk.offset());
}

void changeLease(const BucketGuard& bucket, const Key& key, const Chunk& chunk, Lease lease) {
  checker::beforeChunkWrite(chunk.keyStart(), chunk.stamp().keyBytes);
  Stamp stamp = chunk.stamp();
  stamp.version = nextVersion(bucket);
  stamp.heat = raisedHeat(chunk);
  noteChange(bucket, key.bucket);
  bucket.stripe().sequence.beginChange();
  chunk.header().stamp.put(stamp);
  putLease(chunk, lease);
  bucket.stripe().sequence.endChange();
}

void restamp(const BucketGuard&, const Chunk& chunk, uint64_t version, uint32_t heat) {
  checker::beforeChunkWrite(chunk.keyStart(), chunk.stamp().keyBytes);
  Stamp stamp = chunk.stamp();
  stamp.version = version;
  stamp.heat = heat;
  chunk.header().stamp.put(stamp);
}

void raiseHeat(const BucketGuard&, const Chunk& chunk) {
  checker::beforeChunkWrite(chunk.keyStart(), chunk.stamp().keyBytes);
  Stamp stamp = chunk.stamp();
  stamp.heat = raisedHeat(chunk);
  chunk.header().stamp.put(stamp);
}

}  // namespace shmcache
