#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "engine/lifecycle/attachment.h"

namespace shmcache {

inline constexpr uint64_t kEndOfScan = uint64_t{1} << 32;

// Appends the live keys with `prefix` from a bounded run of buckets, and returns the least hashHigh not yet
// seen. Each bucket is seen once, whole, so a lasting key comes exactly once. A migration keeps the hashes,
// so a scan can go on in the successor.
uint64_t scanKeys(Attachment& self, uint64_t firstHash, std::string_view prefix,
                  std::vector<std::string>& keys);

}  // namespace shmcache
