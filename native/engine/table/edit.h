// The frame of every write to one key: lock, look, decide, and try again after making room.
#pragma once

#include <cstdint>

#include "engine/eviction/eviction.h"
#include "engine/eviction/ghost.h"
#include "engine/table/recording.h"
#include "engine/table/table.h"

namespace shmcache {

// A key under its bucket's lock. At most one change is made through it.
class Edit {
 public:
  Edit(const SharedGuard& shared, const Key& key, std::optional<uint32_t> ownZone, bool isFirstTry)
      : bucket_(shared, key.stripe),
        key_(key),
        at_(seek(bucket_, key)),
        state_(stateOf(at_.chunk, shared.self())),
        isFirstTry_(isFirstTry),
        to_{.ownZone = ownZone} {}

  const BucketGuard& bucket() const { return bucket_; }
  const Key& key() const { return key_; }
  const Chunk& chunk() const { return at_.chunk; }
  EntryState state() const { return state_; }
  bool live() const { return state_ == EntryState::Live; }

  // When there is no room, nothing changes, and edit() runs its decision again once there is.
  void store(Content content) {
    if (content.expiresAtMs == 0 && content.tags.empty()) content.staleMs = 0;  // it cannot go stale
    Attachment& self = bucket_.self();
    const uint64_t entryBytes = content.entryBytesUnder(key_.bytes);
    if (entryBytes > maxChunkEntryBytes(self.segment().geometry()))
      failWithBytes(FaultCode::ValueTooLarge, entryBytes);
    const bool placeholder = content.type == ValueType::Placeholder;
    // Before it is stored, since a write that is refused for want of room tells the most about sizes.
    // A value in parts has been recorded before its first part.
    if (isRecorded(self, key_.hash) && isFirstTry_ && !placeholder && content.type != ValueType::Parted)
        [[unlikely]]
      recordSet(self, key_, content);
    const Queue queue = placeholder ? Queue::Probation : queueForNewValue();
    if (!tryStoreIn(queue, content)) return;
    if (!placeholder) self.count(Counter::sets);
    if (queue == Queue::Main) {
      forgetGhost(bucket_, key_);
      self.count(Counter::ghostHits);
    }
  }

  bool tryStoreIn(Queue queue, const Content& content) {
    to_.queue = queue;
    if (tryStore(bucket_, key_, at_, content, to_)) return true;
    missingBytes_ = content.allocationUnder(key_.bytes);
    return false;
  }

  // A key that comes back soon after its eviction skips probation.
  Queue queueForNewValue() const {
    return !live() && isGhost(bucket_.segment(), key_) ? Queue::Main : Queue::Probation;
  }

  void erase() const {
    if (at_.chunk) remove(bucket_, key_.bucket, at_);
  }

  Queue queue() const { return to_.queue; }
  uint64_t missingBytes() const { return missingBytes_; }

 private:
  const BucketGuard bucket_;
  const Key& key_;
  const Position at_;
  const EntryState state_;
  const bool isFirstTry_;
  Destination to_;
  uint64_t missingBytes_ = 0;
};

// Returns what `decide` returned on the run that took effect.
template <typename Decide>
auto edit(Attachment& self, const Key& key, Decide decide) {
  self.beginWrite();
  // The locks take about as long as these misses.
  __builtin_prefetch(&self.segment().bucket(key.bucket));
  const SharedGuard shared(self);
  std::optional<uint32_t> ownZone;
  ReclaimProgress progress;
  for (bool isFirstTry = true;; isFirstTry = false) {
    Queue queue;
    uint64_t missingBytes;
    {
      Edit entry(shared, key, ownZone, isFirstTry);
      const auto result = decide(entry);
      if (entry.missingBytes() == 0) [[likely]]
        return result;
      queue = entry.queue();
      missingBytes = entry.missingBytes();
    }
    ownZone = makeRoom(shared, queue, missingBytes, progress);
  }
}

}  // namespace shmcache
