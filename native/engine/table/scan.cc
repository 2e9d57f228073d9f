#include "engine/table/scan.h"

#include "engine/table/chain.h"

namespace shmcache {

uint32_t scanKeys(Attachment& self, uint32_t firstBucket, std::string_view prefix,
                  std::vector<std::string>& keys) {
  constexpr uint32_t kMaxBuckets = 1024;  // each may be a page fault, and callers yield between runs
  constexpr size_t kEnoughKeys = 256;
  constexpr uint32_t kBucketsAhead = 16;

  self.beginCall();
  const Segment& segment = self.segment();
  const Instant now{self.nowMs()};
  const uint32_t end = std::min<uint64_t>(segment.geometry().buckets, uint64_t{firstBucket} + kMaxBuckets);
  uint32_t bucket = firstBucket;
  for (; bucket < end && keys.size() < kEnoughKeys; ++bucket) {
    const size_t before = keys.size();
    self.beginCall();
    readConsistently(self, segment.stripeOf(bucket), [&](uint64_t) {
      if (bucket + kBucketsAhead < end) {
        __builtin_prefetch(&segment.at<char>(segment.target(segment.bucket(bucket + kBucketsAhead).get())));
      }
      keys.resize(before);
      ChainWalk walk(segment, bucket);
      while (const Chunk chunk = walk.next()) {
        if (chunk.key().starts_with(prefix) && stateOf(chunk, now) == EntryState::Live)
          keys.emplace_back(chunk.key());
      }
    });
  }
  return bucket;
}

}  // namespace shmcache
