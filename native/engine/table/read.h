// Reads take no lock: they copy, and then check that their stripe's sequence has not moved.
#pragma once

#include <cstdint>
#include <cstring>
#include <span>
#include <string_view>

#include "engine/table/chain.h"
#include "engine/table/recording.h"
#include "engine/table/scratch.h"

namespace shmcache {

// One consistent look at a key. The chunk's header fields are a snapshot; the bytes it points to are not.
struct ReadResult {
  EntryState state = EntryState::Absent;
  Chunk chunk;
  std::string_view value;  // the copy
  uint64_t staleMs = 0;
  uint64_t sequence = 0;
  uint64_t partedBytes = 0;  // of a value in parts, copied or not
  uint32_t tagBytes = 0;
  bool invalidated = false;

  uint64_t valueBytes() const { return partedBytes != 0 ? partedBytes : chunk.valueBytes() - tagBytes; }
  bool live() const { return state == EntryState::Live; }
};

inline constexpr uint64_t kNoVersion = UINT64_MAX;

inline Key keyOf(const Attachment& self, std::string_view bytes) {
  if (bytes.size() > kMaxKeyBytes) [[unlikely]]
    fail(FaultCode::KeyTooLong);
  return Key(self.segment(), bytes);
}

// An expired value may be kept for those who waited for its load.
inline std::string_view copyValue(const Chunk& chunk, EntryState state, std::string_view value,
                                  Scratch* copy) {
  if (copy == nullptr || state == EntryState::Absent) return {};
  if (state == EntryState::Expired && !(chunk.lease().word & kRetryLater)) return {};
  char* bytes = copy->reserve(value.size());
  if (!value.empty()) std::memcpy(bytes, value.data(), value.size());
  return {bytes, value.size()};
}

inline ReadResult readTagged(const Attachment& self, const Chunk& chunk, Scratch* copy, uint64_t sequence) {
  const TagBlock tags = TagBlock::of(self.segment(), chunk);
  const Invalidation invalidation = invalidationOf(self.segment(), tags);
  const EntryState state = stateOf(chunk, invalidation, self);
  if (copy != nullptr && copy->tags() != nullptr) [[unlikely]] {
    copy->tags()->block = tags.bytes();
    if (!copy->tags()->valueToo) copy = nullptr;
  }
  std::string_view value = chunk.value();
  value.remove_prefix(tags.size());
  return {.state = state,
          .chunk = chunk.withType(tags.valueType()),
          .value = copyValue(chunk, state, value, copy),
          .staleMs = chunk.staleMs(),
          .sequence = sequence,
          .tagBytes = static_cast<uint32_t>(tags.size()),
          .invalidated = invalidation.kind != Invalidation::Kind::None};
}

// Copies the value unless `copy` is null. The result has the type of the value behind any tags.
inline ReadResult readChunk(const Attachment& self, const Chunk& chunk, Scratch* copy, uint64_t sequence) {
  if (chunk.hasTags()) [[unlikely]]
    return readTagged(self, chunk, copy, sequence);
  const EntryState state = stateOf(chunk, self);
  const std::string_view value = chunk ? copyValue(chunk, state, chunk.value(), copy) : std::string_view();
  return {state, chunk, value, chunk.staleMs(), sequence};
}

// A chunk's lines would otherwise be missed one by one, the more so with a TTL, since reading the clock waits
// for every load before it.
inline void prefetchFirstChunk(const Segment& segment, const Key& key) {
  const uint32_t link = segment.bucket(key.bucket).get();
  if ((link & key.filterBit) != key.filterBit) return;
  const char* chunk = &segment.at<char>(segment.target(link));
  for (uint32_t line = 0; line < 3; ++line) __builtin_prefetch(chunk + line * kLineBytes);
  // Tags lie before the value.
  if (segment.header().tags.inUse.get() == 0) return;
  for (uint32_t line = 3; line < 5; ++line) __builtin_prefetch(chunk + line * kLineBytes);
}

inline ReadResult lookUp(const Attachment& self, const Key& key, Scratch* copy, uint64_t knownVersion,
                         uint64_t sequence) {
  prefetchFirstChunk(self.segment(), key);
  Chunk chunk = find(self.segment(), key).chunk;
  return readChunk(self, chunk, chunk.stamp().version == knownVersion ? nullptr : copy, sequence);
}

ReadResult peekOrWait(Attachment& self, Key key, Scratch* copy, uint64_t knownVersion);

enum class CopyWhen { Live, EvenExpired };

// For a key that was a head a moment ago. The result has the whole value, and its type.
ReadResult peekInParts(Attachment& self, Key key, Scratch* copy, uint64_t knownVersion, CopyWhen when);

// Leaves counters and eviction alone. Copies the value unless `copy` is null or the caller has its version.
//
// This is tryRead written out, and the rare paths take their arguments by value, so that the common one stays
// in registers. For that, locals on it are not const either: GCC 12 would keep them on the stack.
inline ReadResult peek(Attachment& self, const Key& key, Scratch* copy, uint64_t knownVersion = kNoVersion) {
  self.beginCall();
  const Stripe& stripe = self.segment().stripe(key.stripe);
  const uint64_t sequence = stripe.sequence.get();
  try {
    if (kReadsBeforeLocking != 0 && sequence % 2 == 0) [[likely]] {
      ReadResult result = lookUp(self, key, copy, knownVersion, sequence);
      if (result.chunk.type() != ValueType::Parted && stripe.sequence.unchangedSince(sequence)) [[likely]]
        return result;
    }
  } catch (const Fault&) {
    // A race or damage: the slow path tells which.
  }
  return peekOrWait(self, key, copy, knownVersion);
}

// Notes a use in the chunk that was read under `sequence`, unless that would mean waiting.
void tryRaiseHeat(Attachment& self, uint32_t stripe, uint64_t offset, uint64_t sequence);

inline ReadResult get(Attachment& self, const Key& key, Scratch& copy, uint64_t knownVersion = kNoVersion) {
  ReadResult result = peek(self, key, &copy, knownVersion);
  if (self.readOnly()) return result;
  const bool known = result.chunk.stamp().version == knownVersion;
  self.count(!result.live() ? Counter::misses : known ? Counter::nearHits : Counter::hits);
  self.sampleGet(key.hash);
  if (isRecorded(self, key.hash)) [[unlikely]] {
    recordGet(self, key.bytes, key.hash, result.state,
              result.live() ? result.valueBytes() + result.tagBytes : 0, result.chunk.info().expiresAtMs);
  }
  // A hot entry is as warm as it gets, so its readers write to no shared line.
  if (result.live() && result.chunk.stamp().heat < kMaxHeat) {
    tryRaiseHeat(self, key.stripe, result.chunk.offset(), result.sequence);
  }
  return result;
}

// Starts the cache misses of many gets at once.
void prefetch(const Segment& segment, std::span<const Key> keys);

}  // namespace shmcache
