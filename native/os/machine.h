#pragma once

#include <cstddef>
#include <cstdint>

namespace shmcache::os {

// Differs from one boot to the next, and is the same in every container. 0 where /proc is hidden.
uint64_t bootId();

void fillRandom(void* bytes, size_t count);

uint32_t processId();

uint32_t userId();

}  // namespace shmcache::os
