#include "engine/table/write.h"

#include <bit>
#include <cmath>

#include "engine/table/edit.h"
#include "engine/table/invalidation.h"
#include "engine/table/large_value.h"
#include "engine/table/parts.h"

namespace shmcache {
namespace {

constexpr int64_t kMaxSafeInteger = (1ll << 53) - 1;

bool holds(const Condition& condition, const Edit& entry) {
  switch (condition.kind) {
    case Condition::Kind::IfAbsent:
      return !entry.live();
    case Condition::Kind::IfPresent:
      return entry.live();
    case Condition::Kind::IfVersion:
      return entry.live() && entry.chunk().stamp().version == condition.version;
    case Condition::Kind::Always:
      break;
  }
  return true;
}

// An invalidation that overlaps the write must hit the old entry or the new, and not both. A write that
// needed the old one comes before it, unless the old one has already come after.
Tick beginningOf(const Edit& entry, const Condition& condition, const Content& content) {
  const Attachment& self = entry.bucket().self();
  const bool needsOld =
      condition.kind == Condition::Kind::IfPresent || condition.kind == Condition::Kind::IfVersion;
  if (!needsOld) return latestTick(self);
  const Tick old =
      entry.live() && entry.chunk().hasTags() ? TagBlock::of(self.segment(), entry.chunk()).beganAt() : 0;
  return std::max(old, TagBlock::startOf(content.tags)->beganAt());
}

Content inheriting(const Edit& entry, const Condition& condition, Content content) {
  if (entry.live() && condition.keepExpiry) content.expiresAtMs = entry.chunk().info().expiresAtMs;
  if (entry.live() && condition.keepStaleMs) content.staleMs = entry.chunk().staleMs();
  if (!content.tags.empty() && !condition.keepBeganAt)
    content.beganAt = beginningOf(entry, condition, content);
  return content;
}

bool eraseEntry(const Edit& entry) {
  entry.erase();
  recordIfSampled(entry.bucket().self(), RecordedCall::Delete, entry.key());
  if (entry.live()) entry.bucket().self().count(Counter::deletes);
  return entry.live();
}

__int128_t integerIn(const Content& content) {
  if (content.value.size() != 8) fail(FaultCode::NotAnInteger);
  if (content.type == ValueType::Int64) return loadUnaligned<int64_t>(content.value.data());
  const double number = loadUnaligned<double>(content.value.data());
  if (content.type != ValueType::Float64 || !std::isfinite(number) || std::trunc(number) != number) {
    fail(FaultCode::NotAnInteger);
  }
  if (std::abs(number) > static_cast<double>(kMaxSafeInteger)) fail(FaultCode::Overflow);  // already rounded
  return static_cast<int64_t>(number);
}

bool hasKeyWithPrefix(const Segment& segment, uint32_t bucket, std::string_view prefix) {
  ChainWalk walk(segment, bucket);
  while (const Chunk chunk = walk.next()) {
    if (chunk.key().starts_with(prefix)) return true;
  }
  return false;
}

uint64_t eraseInBucket(Attachment& self, uint32_t index, std::string_view prefix) {
  const SharedGuard shared(self);
  const BucketGuard bucket(shared, self.segment().stripeOf(index));
  uint64_t erased = 0;
  ChainWalk walk(self.segment(), index);
  while (const Chunk chunk = walk.current()) {
    // The empty prefix matches parts too, which is a chance to clear orphans away.
    const bool inUse = chunk.type() == ValueType::Part &&
                       (findHead(self.segment(), chunk).chunk || isBeingWritten(self, chunk));
    if (inUse || !chunk.key().starts_with(prefix)) {
      walk.advance(chunk);
      continue;
    }
    const bool live = stateOf(chunk, self) == EntryState::Live;
    // Asked first for any key, which spares the hash when nobody records.
    if (live && isRecorded(self, 0))
      recordIfSampled(self, RecordedCall::Delete, Key(self.segment(), chunk.key()));
    bucket.repairIfUnfinished();
    remove(bucket, index, {&walk.link(), chunk});
    self.count(Counter::deletes, live);
    erased += live;
    if (chunk.isHead()) walk.restart();
  }
  return erased;
}

}  // namespace

uint64_t expiryAfter(const Attachment& self, int64_t ttlMs) {
  if (ttlMs == 0) return 0;
  constexpr int64_t kLatest = kMaxTimeMs;
  return std::clamp<int64_t>(static_cast<int64_t>(self.nowMs()) + std::clamp(ttlMs, -kLatest, kLatest), 1,
                             kLatest);
}

bool set(Attachment& self, const Key& key, const Content& content, const Condition& condition) {
  if (needsParts(self.segment(), key, content)) [[unlikely]] {
    return storeInParts(self, key, content, [&](const Edit& entry, Content& head) {
      head = inheriting(entry, condition, head);
      return holds(condition, entry);
    });
  }
  return edit(self, key, [&](Edit& entry) {
    if (!holds(condition, entry)) return false;
    if (content.type == ValueType::None) {
      eraseEntry(entry);
    } else {
      entry.store(inheriting(entry, condition, content));
    }
    return true;
  });
}

bool erase(Attachment& self, const Key& key) { return edit(self, key, eraseEntry); }

bool touch(Attachment& self, const Key& key, uint64_t expiresAtMs) {
  return edit(self, key, [&](const Edit& entry) {
    if (entry.live()) changeExpiry(entry.bucket(), key, entry.chunk(), expiresAtMs);
    recordIfSampled(self, RecordedCall::Touch, key, expiresAtMs);
    return entry.live();
  });
}

int64_t increment(Attachment& self, const Key& key, const Increment& increment) {
  const bool big = increment.type == ValueType::Int64;
  return edit(self, key, [&](Edit& entry) {
    const Content old =
        entry.live() ? contentOf(self.segment(), entry.chunk()) : Content{ValueType::None, {}};
    const __int128_t sum = (entry.live() ? integerIn(old) : increment.initial) + increment.by;
    if (sum > (big ? INT64_MAX : kMaxSafeInteger) || sum < (big ? INT64_MIN : -kMaxSafeInteger)) {
      fail(FaultCode::Overflow);
    }
    const int64_t result = static_cast<int64_t>(sum);
    const int64_t bits = big ? result : std::bit_cast<int64_t>(static_cast<double>(result));
    const Content content{.type = increment.type,
                          .value = {reinterpret_cast<const char*>(&bits), sizeof bits},
                          .expiresAtMs = increment.expiresAtMs,
                          .tags = entry.live() ? old.tags : increment.tags};
    entry.store(
        inheriting(entry, {.keepExpiry = true, .keepStaleMs = true, .keepBeganAt = entry.live()}, content));
    return result;
  });
}

uint64_t eraseByPrefix(Attachment& self, std::string_view prefix, uint32_t firstBucket, uint32_t buckets) {
  const Segment& segment = self.segment();
  const uint64_t end = std::min<uint64_t>(segment.geometry().buckets, uint64_t{firstBucket} + buckets);
  uint64_t erased = 0;
  try {
    for (uint32_t index = firstBucket; index < end; ++index) {
      self.beginWrite();
      bool found = false;
      readConsistently(self, segment.stripeOf(index),
                       [&](uint64_t) { found = hasKeyWithPrefix(segment, index, prefix); });
      if (found) erased += eraseInBucket(self, index, prefix);
    }
  } catch (const Fault& fault) {
    if (fault.code != FaultCode::Moved) throw;
  }
  return erased;
}

}  // namespace shmcache
