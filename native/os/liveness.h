// Locks on single bytes of a file, owned by an open file description (F_OFD_SETLK). The kernel drops them
// when their process dies, and they mean the same in every pid namespace: that makes them a sign of life.
// A description never sees its own locks, and a mapping made through it would keep them alive.
#pragma once

#include <cstdint>

#include "os/file.h"

namespace shmcache::os {

enum class ByteLock { Shared, Exclusive };

// Does not wait. A lock that `file` already holds on the byte changes its kind in one step.
bool tryLockByte(const File& file, uint64_t byte, ByteLock kind);

void unlockByte(const File& file, uint64_t byte);

// True too when the kernel cannot tell: the living must never be taken for dead.
bool lockedByOthers(const File& file, uint64_t firstByte, uint64_t count = 1);

}  // namespace shmcache::os
