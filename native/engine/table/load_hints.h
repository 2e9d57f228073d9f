// Which loads are in flight, for people. A lease lies with its key, where only a walk of the whole table
// would find it, so a small table hints at the keys. The lease is the truth: a hint is never removed, and its
// cell is free once that load has ended, however it did.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "engine/format/key.h"
#include "engine/lifecycle/attachment.h"

namespace shmcache {

// Before the lease is taken. With no free cell near its own it is left out, so the oldest loads stay known.
void hintAtLoad(const Attachment& self, const Key& key);

struct LoadView {
  std::string key;
  HolderId holder;
  uint32_t ageMs;
};

// The oldest first. Takes no lock and never waits.
std::vector<LoadView> loadsInFlight(const Attachment& self);

}  // namespace shmcache
