// Reading the table, with a lock or without.
#pragma once

#include <cstdint>

#include "engine/format/key.h"
#include "engine/format/state.h"
#include "engine/sync/lock.h"

namespace shmcache {

// Walks a bucket's chain. It ends on any bytes at all: a loop is found as in Brent's algorithm, by meeting a
// remembered chunk again, and no walk takes more steps than the zones could hold chunks.
class ChainWalk {
 public:
  ChainWalk(const Segment& segment, uint32_t bucket)
      : segment_(segment), first_(&segment.bucket(bucket)), link_(first_) {}

  // The chunk that link() leads to. Empty at the chain's end, or where the filter rules `filterBit` out.
  Chunk current(uint32_t filterBit = 0) {
    const uint32_t link = link_->get();
    const uint64_t offset = segment_.target(link);
    if (offset == 0 || (link & filterBit) != filterBit) return {};
    if (offset == remembered_) corrupt(offset, "a chain loops");
    if (++steps_ == nextMemory_) [[unlikely]]
      remember(offset);
    return Chunk::at(segment_, offset);
  }
  void advance(const Chunk& chunk) { link_ = &chunk.header().next; }
  // The bounds start anew too, so the caller must have shortened the chain.
  void restart() {
    link_ = first_;
    remembered_ = 0;
    steps_ = 0;
    nextMemory_ = kFirstMemory;
  }
  Link& link() const { return *link_; }

  Chunk next() {
    Chunk chunk = current();
    if (chunk) advance(chunk);
    return chunk;
  }

 private:
  static constexpr uint32_t kFirstMemory = 8;

  void remember(uint64_t offset) {
    if (steps_ > segment_.layout().zonesEnd / kMinChunkBytes) corrupt(offset, "a chain has no end");
    remembered_ = offset;
    nextMemory_ *= 2;
  }

  const Segment& segment_;
  Link* const first_;
  Link* link_;
  uint64_t remembered_ = 0;
  uint32_t steps_ = 0;
  uint32_t nextMemory_ = kFirstMemory;
};

// A chunk on a chain, and the link that leads to it.
struct Position {
  Link* link = nullptr;
  Chunk chunk;
};

inline Position find(const Segment& segment, const Key& key) {
  ChainWalk walk(segment, key.bucket);
  while (Chunk chunk = walk.current(key.filterBit)) {
    if (chunk.key() == key.bytes) return {&walk.link(), chunk};
    walk.advance(chunk);
  }
  return {};
}

// Empty unless this very chunk is on the bucket's chain.
inline Position positionOf(const Segment& segment, uint32_t bucket, uint64_t offset) {
  ChainWalk walk(segment, bucket);
  while (Chunk chunk = walk.current()) {
    if (chunk.offset() == offset) return {&walk.link(), chunk};
    walk.advance(chunk);
  }
  return {};
}

// Runs `read` on a stripe's chains without a lock. True when no writer interfered. Otherwise `read` may have
// seen anything, so it must only read, and start afresh each time.
template <typename Read>
inline bool tryRead(const Stripe& stripe, Read&& read) {
  const uint64_t sequence = stripe.sequence.get();
  if (sequence % 2 == 1) return false;
  try {
    read(sequence);
  } catch (const Fault&) {
    if (stripe.sequence.unchangedSince(sequence)) throw;  // real damage, not a race
    return false;
  }
  return stripe.sequence.unchangedSince(sequence);
}

#ifdef SHMCACHE_LOCKED_READS  // for ThreadSanitizer, which cannot know that a racing read is thrown away
inline constexpr int kReadsBeforeLocking = 0;
#else
inline constexpr int kReadsBeforeLocking = 64;
#endif

// A short run of tries. For diagnostics, which must answer even when a stopped process holds the stripe.
template <typename Read>
bool tryReadRepeatedly(const Stripe& stripe, Read&& read) {
  for (int tries = 0; tries < kReadsBeforeLocking; ++tries) {
    if (tryRead(stripe, read)) return true;
    os::relax();
  }
  return false;
}

// A reader that cannot lock can only wait for whoever keeps the stripe's sequence odd.
inline void awaitStripe(const Segment& segment, Backoff& backoff, uint32_t stripe) {
  const HolderId sweeper = segment.header().everything.lock.holder();
  const HolderId writer = segment.stripe(stripe).lock.holder();
  if (writer == 0 && sweeper != 0) return backoff.pause({LockKind::Everything}, sweeper);
  backoff.pause({LockKind::Bucket, stripe}, writer);
}

template <typename Read>
[[gnu::noinline]] void readOrWait(Attachment& self, uint32_t index, Read& read) {
  const Stripe& stripe = self.segment().stripe(index);
  Backoff backoff(self);
  while (!tryReadRepeatedly(stripe, read)) {
    if (self.readOnly()) {
      awaitStripe(self.segment(), backoff, index);
      continue;
    }
    // While a migrator shuts writers out the stripe holds still, and waiting would be for nothing.
    const bool writersShutOut = self.segment().header().everything.lock.holder() != 0;
    if (kReadsBeforeLocking != 0 && writersShutOut && !stripe.sequence.changing()) continue;
    const SharedGuard shared(self);
    const BucketGuard bucket(shared, index);
    return read(stripe.sequence.get());
  }
}

// Runs `read` until it has seen one consistent state of the stripe.
template <typename Read>
inline void readConsistently(Attachment& self, uint32_t stripe, Read&& read) {
  if (kReadsBeforeLocking == 0 || !tryRead(self.segment().stripe(stripe), read)) [[unlikely]] {
    readOrWait(self, stripe, read);
  }
}

}  // namespace shmcache
