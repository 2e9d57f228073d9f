// The buckets that writers have changed since a migrator last copied them: a bit each. Format 1 has no region
// for the bits, so there they lie in the stripes' spare words, and one may stand for a few buckets.
//
// A writer sets the bit while it holds the bucket's lock. The migrator clears it, and then reads the bucket
// under that lock. So it either sees the change or finds the bit set again.
#pragma once

#include <algorithm>
#include <cstdint>

#include "engine/sync/lock.h"

namespace shmcache {

class ChangeMap {
 public:
  static constexpr uint32_t kWordBits = 64;

  explicit ChangeMap(const Segment& segment)
      : segment_(segment),
        bucketsPerBit_(segment.format() == 1 ? (lastBucket() / kWordBits / stripeWords() + 1) : 1) {}

  uint32_t words() const { return lastBucket() / bucketsPerBit_ / kWordBits + 1; }
  Shared<uint64_t>& word(uint32_t index) const {
    if (segment_.format() == 1)
      return segment_.stripe(index / kWordsPerStripe).changedBuckets[index % kWordsPerStripe];
    return segment_.at<Shared<uint64_t>>(segment_.layout().changedBuckets + index * sizeof(uint64_t));
  }

  void mark(uint32_t bucket) const {
    const uint32_t bit = bucket / bucketsPerBit_;
    const uint64_t mask = uint64_t{1} << bit % kWordBits;
    Shared<uint64_t>& marks = word(bit / kWordBits);
    if ((marks.get() & mask) == 0) marks.setBits(mask);
  }

  void fill(uint64_t marks) const {
    for (uint32_t index = 0; index < words(); ++index) {
      if (word(index).get() != marks) word(index).put(marks);
    }
  }

  template <typename Visit>
  void forEachBucket(uint32_t wordIndex, uint64_t marks, Visit visit) const {
    for (; marks != 0; marks &= marks - 1) {
      const uint64_t first = (uint64_t{wordIndex} * kWordBits + std::countr_zero(marks)) * bucketsPerBit_;
      const uint64_t end = std::min<uint64_t>(first + bucketsPerBit_, segment_.geometry().buckets);
      for (uint64_t bucket = first; bucket < end; ++bucket) visit(static_cast<uint32_t>(bucket));
    }
  }

 private:
  static constexpr uint32_t kWordsPerStripe = sizeof(Stripe::changedBuckets) / sizeof(uint64_t);

  uint32_t lastBucket() const { return segment_.geometry().buckets - 1; }
  uint32_t stripeWords() const { return segment_.geometry().stripes * kWordsPerStripe; }

  const Segment& segment_;
  const uint32_t bucketsPerBit_;
};

inline bool areChangesMarked(const Segment& segment) {
  return segment.header().lifecycle.observers.get() & kMarkChanges;
}

inline void noteChange(const BucketGuard& bucket, uint32_t bucketIndex) {
  if (areChangesMarked(bucket.segment())) [[unlikely]]
    ChangeMap(bucket.segment()).mark(bucketIndex);
}

}  // namespace shmcache
