// The writes. Each is atomic, and one that throws has not changed its key.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "engine/format/chunk.h"
#include "engine/lifecycle/attachment.h"

namespace shmcache {

// A time to live of 0 never expires, and a negative one has.
uint64_t expiryAfter(const Attachment& self, int64_t ttlMs);

struct Condition {
  enum class Kind { Always, IfAbsent, IfPresent, IfVersion };

  Kind kind = Kind::Always;
  uint64_t version = 0;
  // Of the entry that is replaced, if there is one.
  bool keepExpiry = false;
  bool keepStaleMs = false;
  bool keepBeganAt = false;  // of the content's tags, as in a copy
};

// False when the condition fails. Content of type None deletes.
bool set(Attachment& self, const Key& key, const Content& content, const Condition& condition = {});

// False when there was no live entry. Voids a lease either way.
bool erase(Attachment& self, const Key& key);

bool touch(Attachment& self, const Key& key, uint64_t expiresAtMs);

struct Increment {
  __int128_t by;
  __int128_t initial;
  ValueType type;        // Float64, which holds 53 bits, or Int64
  uint64_t expiresAtMs;  // for a new counter, like its tags
  std::string_view tags = {};
};

int64_t increment(Attachment& self, const Key& key, const Increment& increment);

// Goes through a run of buckets. Returns the number of live entries among those removed. A migration ends
// it early, which the caller's next call shows.
uint64_t eraseByPrefix(Attachment& self, std::string_view prefix, uint32_t firstBucket = 0,
                       uint32_t buckets = UINT32_MAX);

}  // namespace shmcache
