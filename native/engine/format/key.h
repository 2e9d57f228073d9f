#pragma once

#include <cstdint>
#include <string_view>

#include "engine/format/hash.h"
#include "engine/format/segment.h"

namespace shmcache {

inline uint32_t hashHighOf(uint64_t hash) { return static_cast<uint32_t>(hash >> 32); }

inline bool isPartKey(std::string_view bytes) {
  return bytes.size() == sizeof(PartKey) && static_cast<uint8_t>(bytes[0]) == kPartMark;
}

// A key and all that follows from its hash. Each use takes bits of its own.
struct Key {
  Key() = default;
  Key(const Segment& segment, std::string_view bytes)
      : bytes(bytes),
        hash(hashBytes(segment.identity().secret, bytes)),
        bucket(segment.bucketOf(hashHigh())),
        stripe(segment.stripeOf(bucket)),
        filterBit(segment.filterBit(static_cast<uint8_t>(hash))) {}

  // The key in a chunk, which may be a part's. Those take the buckets of their head's stripe in turn.
  static Key stored(const Segment& segment, std::string_view bytes) {
    Key key(segment, bytes);
    if (!isPartKey(bytes)) [[likely]]
      return key;
    const Geometry& geometry = segment.geometry();
    const auto name = loadUnaligned<PartKey>(bytes.data());
    const uint32_t headBucket = segment.bucketOf(hashHighOf(name.headHash));
    key.stripe = segment.stripeOf(headBucket);
    const uint32_t rows = (geometry.buckets - key.stripe - 1) / geometry.stripes + 1;
    key.bucket =
        (uint64_t{headBucket / geometry.stripes} + 1 + name.index) % rows * geometry.stripes + key.stripe;
    return key;
  }
  // `name` must outlast it.
  static Key ofPart(const Segment& segment, const PartKey& name) {
    return stored(segment, {reinterpret_cast<const char*>(&name), sizeof name});
  }

  uint32_t hashHigh() const { return hashHighOf(hash); }
  uint32_t check() const { return hash >> 8 & 0x3f; }
  uint16_t fingerprint() const { return 1 + (hash >> 14 & 0x3ffff) % 1023; }

  std::string_view bytes;
  uint64_t hash = 0;
  uint32_t bucket = 0;
  uint32_t stripe = 0;
  uint32_t filterBit = 0;
};

}  // namespace shmcache
