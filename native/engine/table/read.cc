#include "engine/table/read.h"

#include "engine/table/table.h"

namespace shmcache {

ReadResult peekOrWait(Attachment& self, Key key, Scratch* copy, uint64_t knownVersion) {
  ReadResult result;
  readConsistently(self, key.stripe,
                   [&](uint64_t sequence) { result = lookUp(self, key, copy, knownVersion, sequence); });
  if (result.chunk.type() != ValueType::Parted) return result;
  return peekInParts(self, key, copy, knownVersion, CopyWhen::Live);
}

void tryRaiseHeat(Attachment& self, uint32_t stripe, uint64_t offset, uint64_t sequence) {
  const SharedGuard shared(self, TryOnly{});
  if (!shared) return;
  const BucketGuard bucket(shared, stripe, TryOnly{});
  // An unmoved sequence means that the chunk is still the same key's.
  if (bucket && bucket.stripe().sequence.get() == sequence)
    raiseHeat(bucket, Chunk::at(self.segment(), offset));
}

void prefetch(const Segment& segment, std::span<const Key> keys) {
  for (const Key& key : keys) {
    __builtin_prefetch(&segment.stripe(key.stripe));
    __builtin_prefetch(&segment.bucket(key.bucket));
  }
  for (const Key& key : keys) {
    const char* head = &segment.at<char>(segment.target(segment.bucket(key.bucket).get()));
    for (uint32_t line = 0; line < 3; ++line) __builtin_prefetch(head + line * kLineBytes);
  }
  // Most keys that are not first on their chain are second. A stale link only wastes a prefetch.
  for (const Key& key : keys) {
    const Chunk head = Chunk::tryAt(segment, segment.target(segment.bucket(key.bucket).get()));
    if (!head || head.frame().keyCheck == key.check()) continue;
    const char* second = &segment.at<char>(segment.target(head.header().next.get()));
    for (uint32_t line = 0; line < 3; ++line) __builtin_prefetch(second + line * kLineBytes);
  }
}

}  // namespace shmcache
