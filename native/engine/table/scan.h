#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "engine/lifecycle/attachment.h"

namespace shmcache {

// Appends the live keys with `prefix` from a bounded run of buckets, and returns the first bucket not yet
// seen. A key never changes its bucket and each bucket is seen once, whole, so a lasting key comes exactly
// once.
uint32_t scanKeys(Attachment& self, uint32_t firstBucket, std::string_view prefix,
                  std::vector<std::string>& keys);

}  // namespace shmcache
