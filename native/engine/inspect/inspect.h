// Looking inside, for people. Nothing here takes a lock, waits or writes, so it works while a stopped process
// holds one. Each part is consistent where writers allow, and otherwise left out or approximate.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "engine/format/state.h"
#include "engine/lifecycle/attachment.h"

namespace shmcache {

struct Usage {
  uint64_t entries = 0;
  uint64_t liveBytes = 0;
  uint64_t deadBytes = 0;
  uint64_t freeBytes = 0;
};

Usage usageOf(const Segment& segment, uint32_t zone);
Usage usageOf(const Segment& segment);

struct ChunkView {
  std::string key;
  EntryState state;  // Absent for a dead chunk
  ValueType type;
  uint64_t offset;
  uint32_t allocatedBytes;
  uint32_t valueBytes;
  uint64_t expiresAtMs;
  uint32_t heat;
  uint32_t bucket;
  uint32_t zone;
  std::optional<uint32_t> part = {};  // its index, for a part of a large value
};

// Both append, and stop where the bytes stop making sense.
void viewChain(const Attachment& self, uint32_t bucket, std::vector<ChunkView>& views);
void viewZone(const Attachment& self, uint32_t zone, std::vector<ChunkView>& views);

// Blank once the holder's slot has been reused.
struct HolderInfo {
  uint32_t pid = 0;
  Caller caller;
  bool alive = false;
};

HolderInfo describe(const Attachment& self, HolderId holder);

struct LockView {
  LockName name;
  HolderId holder;
  uint64_t sequence;
  uint32_t waits;
  uint32_t takeovers;
};

std::vector<LockView> heldLocks(const Segment& segment);
// The most waited for, or taken over, first.
std::vector<LockView> contendedLocks(const Segment& segment, size_t most);

std::optional<LockName> awaitedBy(const Slot& slot);

struct NamedLockView {
  std::string name;
  Grant grant;
  HolderId owner;
  std::vector<HolderId> queue;
};

// Those that are granted or awaited.
std::vector<NamedLockView> namedLocks(const Segment& segment);

struct HotKey {
  std::string key;
  uint32_t samples;
};

struct HotKeys {
  std::vector<HotKey> keys;  // most sampled first; only those that are in the cache
  uint32_t samples = 0;      // in all
};

HotKeys hotKeys(const Attachment& self, size_t most);

}  // namespace shmcache
