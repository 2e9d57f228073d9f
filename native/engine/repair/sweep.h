// A sweep rewrites the whole table with every writer shut out: a clear, or the rebuild that repairs damage.
#pragma once

#include "engine/sync/lock.h"

namespace shmcache {

// Runs the clear or rebuild that the holder of the everything lock has recorded, if any.
void finishSweep(const WordGuard& everything);

// Records a sweep and runs it. From the record on it happens whole, whoever dies.
void sweep(const ExclusiveGuard& everything, Sweep kind);

// Removes every entry.
void clear(Attachment& self);

}  // namespace shmcache
