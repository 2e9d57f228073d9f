#pragma once

#include <cstdint>

namespace shmcache::os {

// Since boot, suspend included. Every process on the machine reads the same value, in any time namespace.
int64_t bootMs();

// For timeouts within one process.
int64_t steadyNs();

int64_t wallUs();

void sleepNs(int64_t ns);

}  // namespace shmcache::os
