#include "engine/table/scan.h"

#include "engine/table/chain.h"

namespace shmcache {

uint64_t scanKeys(Attachment& self, uint64_t firstHash, std::string_view prefix,
                  std::vector<std::string>& keys) {
  constexpr uint32_t kMaxBuckets = 1024;  // each may be a page fault, and callers yield between runs
  constexpr size_t kEnoughKeys = 256;
  constexpr uint32_t kBucketsAhead = 16;

  self.beginCall();
  const Segment& segment = self.segment();
  if (firstHash >= kEndOfScan) return kEndOfScan;
  const Instant now(self);
  const uint32_t firstBucket = segment.bucketOf(static_cast<uint32_t>(firstHash));
  const bool startsWithinBucket = segment.firstHashOf(firstBucket) < firstHash;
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
        if (startsWithinBucket && Key(segment, chunk.key()).hashHigh() < firstHash) continue;
        if (chunk.key().starts_with(prefix) && stateOf(chunk, now) == EntryState::Live)
          keys.emplace_back(chunk.key());
      }
    });
  }
  return segment.firstHashOf(bucket);
}

}  // namespace shmcache
