#include "engine/migration/copier.h"

#include <algorithm>

#include "engine/table/edit.h"
#include "engine/table/invalidation.h"
#include "engine/table/parts.h"
#include "engine/table/read.h"
#include "engine/table/shapes.h"
#include "engine/table/write.h"

namespace shmcache {
namespace {

void prefetchChain(const Segment& segment, uint32_t bucket) {
  __builtin_prefetch(&segment.at<char>(segment.target(segment.bucket(bucket).get())));
}

uint32_t firstBucketOver(const Segment& from, uint32_t bucket, const Segment& to) {
  return to.bucketOf(static_cast<uint32_t>(from.firstHashOf(bucket)));
}

std::string joinParts(const Segment& segment, const Chunk& head, const PartList& parts) {
  std::string value;
  value.reserve(parts.manifest().valueBytes);
  for (uint32_t index = 0; index < parts.count(); ++index) {
    const Chunk part = findPart(segment, parts, index).chunk;
    if (!part) corrupt(head.offset(), "a part of a large value is missing");
    value += part.value();
  }
  return value;
}

}  // namespace

void Copier::dropBelow(Rank cutoff) {
  cutoff_ = cutoff;
  for (uint32_t index = 0; index < migrator_.segment().geometry().stripes; ++index)
    versionsAtCutoff_.push_back(migrator_.segment().stripe(index).sequence.get() / 2);
}

bool Copier::isWanted(const Key& key, const Chunk& chunk, EntryState state) const {
  return versionsAtCutoff_.empty() || chunk.stamp().version > versionsAtCutoff_[key.stripe] ||
         rankOf(migrator_.segment(), chunk, state) >= cutoff_;
}

void Copier::copyKeys(const SharedGuard& shared, std::span<const Key> keys) {
  const Segment& from = migrator_.segment();
  const Segment& to = builder_.segment();
  for (const Key& key : keys) __builtin_prefetch(&to.bucket(to.bucketOf(key.hashHigh())), 1);
  prefetch(from, keys);
  for (const Key& key : keys) prefetchChain(to, to.bucketOf(key.hashHigh()));
  for (const Key& key : keys) {
    {
      const BucketGuard bucket(shared, key.stripe);
      const Chunk chunk = find(from, key).chunk;
      const EntryState state = stateOf(chunk, migrator_);
      if (!hasValue(state)) continue;
      if (isWanted(key, chunk, state)) {
        takeOut(bucket, chunk);
      } else {
        dropped_ += state == EntryState::Live;
      }
    }
    storeTaken();
  }
}

void Copier::copyBuckets(const SharedGuard& shared, std::span<const uint32_t> buckets) {
  for (const uint32_t index : buckets) {
    prefetchChain(migrator_.segment(), index);
    prefetchChain(builder_.segment(), firstBucketOver(migrator_.segment(), index, builder_.segment()));
  }
  for (const uint32_t index : buckets) copyBucket(shared, index);
}

void Copier::copyBucket(const SharedGuard& shared, uint32_t index) {
  const Segment& from = migrator_.segment();
  std::vector<std::string> present;
  {
    const BucketGuard bucket(shared, from.stripeOf(index));
    ChainWalk walk(from, index);
    while (const Chunk chunk = walk.next()) {
      const EntryState state = stateOf(chunk, migrator_);
      if (!hasValue(state)) continue;
      // Its rank may have fallen since it was copied, and then the copy must still keep up.
      const Key copied(builder_.segment(), chunk.key());
      if (!isWanted(Key(from, chunk.key()), chunk, state) && !find(builder_.segment(), copied).chunk)
        continue;
      present.emplace_back(chunk.key());
      takeOut(bucket, chunk);
    }
  }
  removeOthers(index, present);
  storeTaken();
}

void Copier::takeOut(const BucketGuard& bucket, const Chunk& chunk) {
  const Segment& from = bucket.segment();
  const Segment& to = builder_.segment();
  // The copy takes on what its tags say now, so that a smaller table may forget all that came before.
  const Tick now = chunk.hasTags() ? tickNow(migrator_) : 0;
  const Invalidation invalidation = invalidationOf(from, chunk);
  const bool gone = invalidation.kind == Invalidation::Kind::Gone;
  uint64_t expiresAtMs = expiresAtMsOf(chunk, gone ? Invalidation{} : invalidation);
  if (invalidation.kind == Invalidation::Kind::Stale) expiresAtMs = std::min(expiresAtMs, migrator_.nowMs());
  const Key key(to, chunk.key());
  const Chunk copy = find(to, key).chunk;
  if (copy && copy.stamp().version == chunk.stamp().version) {
    // At once, as a later store might find the copy expired and remove it.
    if (copy.info().expiresAtMs != expiresAtMs && !gone) copyExpiry(key, expiresAtMs);
    return;
  }
  if (chunk.hasTags() && to.format() == 1) fail(FaultCode::HoldsTags);

  const Content content = contentOf(from, chunk);
  const Tick beganAt = chunk.hasTags() && !gone ? std::max(now, TagBlock::of(from, chunk).beganAt()) : 0;
  // All enter probation, so one that had reached the main queue gets the heat to return there.
  const uint32_t heat = std::max<uint32_t>(chunk.stamp().heat, isInMainQueue(from, chunk));
  EntryCopy& entry = taken_.emplace_back(EntryCopy{std::string(chunk.key()),
                                                   std::string(content.tags),
                                                   {},
                                                   content.type,
                                                   expiresAtMs,
                                                   content.staleMs,
                                                   beganAt,
                                                   chunk.stamp().version,
                                                   heat});
  if (!chunk.isHead()) {
    entry.value = content.value;
    return;
  }
  const std::optional<PartList> parts = PartList::of(from, chunk);
  if (!parts) corrupt(chunk.offset(), "a large value's manifest is damaged");
  entry.type = parts->type();
  entry.value = joinParts(from, chunk, *parts);
}

void Copier::copyExpiry(const Key& key, uint64_t expiresAtMs) {
  const checker::InPrivateSegment inSuccessor;
  const SharedGuard shared(builder_);
  const BucketGuard bucket(shared, key.stripe);
  changeExpiry(bucket, key, find(builder_.segment(), key).chunk, expiresAtMs);
}

// Buckets keep the order of hashes, so this one's keys lie in a run of the successor's.
void Copier::removeOthers(uint32_t index, std::vector<std::string>& present) {
  const Segment& from = migrator_.segment();
  const Segment& to = builder_.segment();
  std::sort(present.begin(), present.end());
  std::vector<std::string> others;
  const uint32_t last = to.bucketOf(static_cast<uint32_t>(from.firstHashOf(index + 1) - 1));
  for (uint32_t each = firstBucketOver(from, index, to); each <= last; ++each) {
    ChainWalk walk(to, each);
    while (const Chunk chunk = walk.next()) {
      if (chunk.type() == ValueType::Part || Key(from, chunk.key()).bucket != index) continue;
      if (!std::binary_search(present.begin(), present.end(), chunk.key())) others.emplace_back(chunk.key());
    }
  }
  const checker::InPrivateSegment inSuccessor;
  for (const std::string& key : others) erase(builder_, Key(to, key));
}

void Copier::storeTaken() {
  const checker::InPrivateSegment inSuccessor;
  for (EntryCopy& entry : taken_) {
    if (entry.type != ValueType::Shaped || copyShapesOf(entry.value, migrator_.segment(), builder_)) {
      store(entry, entry.type, entry.value);
      continue;
    }
    // Otherwise writers could make new ones as fast as the library gets through these.
    migrator_.segment().header().lifecycle.observers.setBits(kPauseShapes);
    toRecode_.push_back(std::move(entry));
  }
  taken_.clear();
}

void Copier::store(const EntryCopy& entry, ValueType type, std::string_view value) {
  const Key key(builder_.segment(), entry.key);
  try {
    set(builder_, key,
        {.type = type,
         .value = value,
         .expiresAtMs = entry.expiresAtMs,
         .staleMs = entry.staleMs,
         .tags = entry.tags,
         .beganAt = entry.beganAt},
        {.keepBeganAt = true});
  } catch (const Fault& fault) {
    if (fault.code == FaultCode::Full) fail(FaultCode::SuccessorTooSmall);
    if (fault.code != FaultCode::ValueTooLarge) throw;
    return dropTooLarge(key);
  }
  edit(builder_, key, [&](const Edit& stored) {
    if (stored.chunk()) restamp(stored.bucket(), stored.chunk(), entry.version, entry.heat);
    return true;
  });
}

void Copier::dropTooLarge(const Key& key) {
  if (builder_.segment().geometry().policy == Policy::None) fail(FaultCode::SuccessorTooSmall);
  erase(builder_, key);
  ++dropped_;
}

void Copier::storeRecoded(ValueType type, std::string_view value) {
  store(toRecode_.front(), type, value);
  toRecode_.pop_front();
}

void Copier::dropRecoded() {
  dropTooLarge(Key(builder_.segment(), toRecode_.front().key));
  toRecode_.pop_front();
}

uint64_t Copier::dropped() const { return dropped_ + builder_.counted(Counter::evictions); }

}  // namespace shmcache
