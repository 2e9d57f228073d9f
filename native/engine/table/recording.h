// Leaving calls for a recorder: see format/events.h. It takes no lock and never waits or fails.
#pragma once

#include <cstdint>
#include <string_view>

#include "engine/format/events.h"
#include "engine/format/key.h"
#include "engine/format/state.h"
#include "engine/lifecycle/attachment.h"

namespace shmcache {

// All that a call pays with no recorder: the word is 0 then, and on the line that every call reads.
inline bool isRecorded(const Attachment& self, uint64_t hash) {
  return sampleHashOf(hash) < self.segment().header().lifecycle.recordBelow.get();
}

// These are for a writable attachment, when isRecorded(). A get's key comes in pieces, so that it stays in
// registers.
[[gnu::cold, gnu::noinline]] void record(const Attachment& self, RecordedCall call, std::string_view key,
                                         uint64_t hash, uint64_t valueBytes = 0, uint64_t expiresAtMs = 0);

[[gnu::cold, gnu::noinline]] void recordGet(const Attachment& self, std::string_view key, uint64_t hash,
                                            EntryState state, uint64_t valueBytes, uint64_t expiresAtMs);

[[gnu::cold, gnu::noinline]] void recordSet(const Attachment& self, const Key& key, const Content& content);

inline void recordIfSampled(const Attachment& self, RecordedCall call, const Key& key,
                            uint64_t expiresAtMs = 0) {
  if (isRecorded(self, key.hash)) [[unlikely]]
    record(self, call, key.bytes, key.hash, 0, expiresAtMs);
}

}  // namespace shmcache
