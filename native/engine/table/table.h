// Changing the table. Each change has the same steps:
//
//   record the intent; [push a chunk]; sequence odd; write and link; sequence even; [free]; clear the intent
//
// A chunk's type is None from before its value is touched until after it is whole, and again from before it
// is unlinked. So wherever a writer dies, repair has two rules: a None chunk leaves its chain, and a chunk
// that is on no chain is freed. Nothing can fail once the sequence is odd, so a call that throws has not
// changed its key.
#pragma once

#include <cstdint>
#include <optional>

#include "engine/format/parts.h"
#include "engine/sync/lock.h"
#include "engine/table/chain.h"

namespace shmcache {

// Like find(), and removes the expired and invalidated entries that it passes.
Position seek(const BucketGuard& bucket, const Key& key);

// Where a new chunk goes: the queue's open zone, unless one was opened for it alone.
struct Destination {
  Queue queue = Queue::Probation;
  std::optional<uint32_t> ownZone = {};
};

// Stores `content` under a new version, in place of what is `at`, if anything. False, with nothing changed,
// when that takes a new chunk and the destination has no room.
bool tryStore(const BucketGuard& bucket, const Key& key, const Position& at, const Content& content,
              Destination to);

// Copies an entry to the main queue, version and all. False when there is no room.
bool tryMove(const BucketGuard& bucket, const Key& key, const Position& at, uint32_t heat);

// A head takes its parts along, here and when it is replaced. They may lie on any chain of the stripe, so a
// walk that has removed one must start again.
void remove(const BucketGuard& bucket, uint32_t bucketIndex, const Position& at);

// Never throws: what it cannot remove is left as orphans.
void removeParts(const BucketGuard& bucket, const PartList& parts);

// Keeps the value and its version.
void changeExpiry(const BucketGuard& bucket, const Key& key, const Chunk& chunk, uint64_t expiresAtMs);

// Turns what stale tags say of an entry into its own expiry, which a lease is measured from, and which later
// invalidations of that kind leave alone. Returns the chunk as it is then.
Chunk adoptStaleness(const BucketGuard& bucket, const Key& key, const Chunk& chunk);

// For a chunk with an extension. Gives it a new version, which names the lease.
void changeLease(const BucketGuard& bucket, const Key& key, const Chunk& chunk, Lease lease);

// For a segment that nobody reads yet: gives a copied entry the version and heat of its original.
void restamp(const BucketGuard& bucket, const Chunk& chunk, uint64_t version, uint32_t heat);

// Readers need not retry for this, so the sequence stays.
void raiseHeat(const BucketGuard& bucket, const Chunk& chunk);

}  // namespace shmcache
