// Keys that left probation unread are remembered for a lap and a half of the ring. One that comes back within
// that time was evicted too soon, and goes straight to the main queue. A bucket remembers its last one.
#pragma once

#include <cstdint>

#include "engine/format/key.h"
#include "engine/sync/lock.h"

namespace shmcache {

inline constexpr uint32_t kEpochsPerLap = 8;
inline constexpr uint32_t kEpochsRemembered = 12;
inline constexpr uint32_t kEpochCount = 64;

// Time is counted in zones, so that ghosts last as long whatever the size of the entries.
inline uint16_t ghostEpoch(const Segment& segment) {
  return uint64_t{segment.ring().ghostClock.get()} * kEpochsPerLap / segment.geometry().zones % kEpochCount;
}

inline bool keepsGhosts(const Segment& segment) { return segment.geometry().policy == Policy::S3Fifo; }

inline void rememberGhost(const BucketGuard& bucket, const Key& key) {
  bucket.segment()
      .ghost(key.bucket)
      .put({.fingerprint = key.fingerprint(), .epoch = ghostEpoch(bucket.segment())});
}

inline void forgetGhost(const BucketGuard& bucket, const Key& key) {
  bucket.segment().ghost(key.bucket).put({});
}

inline bool isGhost(const Segment& segment, const Key& key) {
  if (!keepsGhosts(segment)) return false;
  const Ghost ghost = segment.ghost(key.bucket).get();
  return ghost.fingerprint == key.fingerprint() &&
         (ghostEpoch(segment) + kEpochCount - ghost.epoch) % kEpochCount <= kEpochsRemembered;
}

}  // namespace shmcache
