// Reads take no lock: they copy, and then check that their stripe's sequence has not moved.
#pragma once

#include <cstdint>
#include <cstring>
#include <span>
#include <string_view>

#include "engine/chain.h"
#include "engine/scratch.h"

namespace shmcache {

// One consistent look at a key. The chunk's header fields are a snapshot; the bytes it points to are not.
struct Reading {
  Standing standing = Standing::Absent;
  Chunk chunk;
  std::string_view value;  // the copy
  uint64_t staleMs = 0;
  HolderId leaseHolder = 0;
  uint64_t sequence = 0;

  bool live() const { return standing == Standing::Live; }
};

inline constexpr uint64_t kNoVersion = UINT64_MAX;

inline Key keyOf(const Attachment& self, std::string_view bytes) {
  if (bytes.size() > kMaxKeyBytes) [[unlikely]]
    fail(FaultCode::KeyTooLong);
  return Key(self.segment(), bytes);
}

inline void readChunk(const Attachment& self, const Chunk& chunk, Scratch* copy, Reading& reading) {
  reading.chunk = chunk;
  reading.value = {};  // an earlier try may have copied garbage
  reading.standing = standingOf(chunk, self);
  reading.staleMs = chunk.staleMs();
  reading.leaseHolder = chunk.leaseHolder();
  if (copy == nullptr || (!reading.live() && reading.standing != Standing::Stale)) return;
  const std::string_view value = chunk.value();
  reading.value = {copy->reserve(value.size()), value.size()};
  if (!value.empty()) std::memcpy(copy->data(), value.data(), value.size());
}

// Leaves counters and eviction alone. Copies the value unless `copy` is null or the caller has its version.
inline Reading peek(Attachment& self, const Key& key, Scratch* copy, uint64_t knownVersion = kNoVersion) {
  self.beginCall();
  Reading reading;
  lookStably(self, key.stripe, [&](uint64_t sequence) {
    const Chunk chunk = find(self.segment(), key).chunk;
    reading.sequence = sequence;
    readChunk(self, chunk, chunk.stamp().version == knownVersion ? nullptr : copy, reading);
  });
  return reading;
}

// Notes a use in the chunk, unless that would mean waiting.
void tryWarm(Attachment& self, const Key& key, const Reading& reading);

inline Reading get(Attachment& self, const Key& key, Scratch& copy, uint64_t knownVersion = kNoVersion) {
  const Reading reading = peek(self, key, &copy, knownVersion);
  if (self.readOnly()) return reading;
  const bool known = reading.chunk.stamp().version == knownVersion;
  self.count(!reading.live() ? Counter::misses : known ? Counter::nearHits : Counter::hits);
  self.sampleGet(key);
  // A hot entry is as warm as it gets, so its readers write to no shared line.
  if (reading.live() && reading.chunk.stamp().heat < kMaxHeat) tryWarm(self, key, reading);
  return reading;
}

// Starts the cache misses of many gets at once.
void prefetch(const Segment& segment, std::span<const Key> keys);

}  // namespace shmcache
