#pragma once

#include <cstdint>
#include <string_view>

#include "engine/format/hash.h"
#include "engine/format/segment.h"

namespace shmcache {

inline uint32_t hashHighOf(uint64_t hash) { return static_cast<uint32_t>(hash >> 32); }

// A key and all that follows from its hash. Each use takes bits of its own.
struct Key {
  Key() = default;
  Key(const Segment& segment, std::string_view bytes)
      : bytes(bytes),
        hash(hashBytes(segment.identity().secret, bytes)),
        bucket(segment.bucketOf(hashHigh())),
        stripe(segment.stripeOf(bucket)),
        filterBit(segment.filterBit(static_cast<uint8_t>(hash))) {}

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
