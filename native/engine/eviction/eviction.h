#pragma once

#include <cstdint>
#include <optional>

#include "engine/eviction/policy.h"
#include "engine/sync/lock.h"

namespace shmcache {

// Returns once the open zone of `queue` has had room for `bytes`, though another writer may take it first.
// The caller holds no bucket. One zone is always kept spare, to take the survivors of the next reclaim.
//
// A value that needs most of a zone would lose that race to any small one, time after time. So on its second
// round it gets a zone that is not announced as open, and that is returned.
std::optional<uint32_t> makeRoom(const SharedGuard& shared, Queue queue, uint64_t bytes,
                                 ReclaimProgress& progress);

}  // namespace shmcache
