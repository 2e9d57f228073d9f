// Makes a successor's entries match the segment's, a key or a bucket at a time. An entry is copied out under
// its bucket's lock, and stored after that is released. It keeps its version, by which a later pass knows it.
// Leases do not come along.
#pragma once

#include <cstdint>
#include <deque>
#include <span>
#include <string>
#include <vector>

#include "engine/migration/ranking.h"
#include "engine/sync/lock.h"

namespace shmcache {

struct EntryCopy {
  std::string key;
  std::string tags;
  std::string value;
  ValueType type;
  uint64_t expiresAtMs;
  uint64_t staleMs;
  Tick beganAt;
  uint64_t version;
  uint32_t heat;
};

class Copier {
 public:
  Copier(Attachment& migrator, Attachment& builder) : migrator_(migrator), builder_(builder) {}

  // From now on entries below `cutoff` are dropped, unless they are written again.
  void dropBelow(Rank cutoff);

  void copyKeys(const SharedGuard& shared, std::span<const Key> keys);
  // Also removes from the successor what those buckets no longer have.
  void copyBuckets(const SharedGuard& shared, std::span<const uint32_t> buckets);

  // Objects whose shapes the successor cannot take. The library encodes each anew, before the next copy.
  const std::deque<EntryCopy>& toRecode() const { return toRecode_; }
  void storeRecoded(ValueType type, std::string_view value);
  void dropRecoded();

  // May count a key again if it is written during the migration.
  uint64_t dropped() const;

 private:
  bool isWanted(const Key& key, const Chunk& chunk, EntryState state) const;
  void takeOut(const BucketGuard& bucket, const Chunk& chunk);
  void copyExpiry(const Key& key, uint64_t expiresAtMs);
  void copyBucket(const SharedGuard& shared, uint32_t index);
  void removeOthers(uint32_t index, std::vector<std::string>& present);
  void storeTaken();
  void store(const EntryCopy& entry, ValueType type, std::string_view value);
  void dropTooLarge(const Key& key);

  Attachment& migrator_;
  Attachment& builder_;
  Rank cutoff_;
  std::vector<uint64_t> versionsAtCutoff_;  // by stripe
  std::vector<EntryCopy> taken_;
  std::deque<EntryCopy> toRecode_;
  uint64_t dropped_ = 0;
};

}  // namespace shmcache
