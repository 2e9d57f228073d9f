#pragma once

#include <cstdint>

#include "engine/lock.h"
#include "engine/policy.h"

namespace shmcache {

// Returns once the open zone of `queue` has had room for `bytes`, though another writer may take it first.
// The caller holds no bucket. One zone is always kept spare, to take the survivors of the next reclaim.
void makeRoom(const SharedGuard& shared, Queue queue, uint64_t bytes, Effort& effort);

}  // namespace shmcache
