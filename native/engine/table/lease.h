// Single flight. A lease is the right to load a key. It is kept in the key's own chunk, a stale entry or else
// a placeholder, and named by that chunk's version. So whatever writes or removes the key voids the lease
// without knowing of it.
#pragma once

#include <cstdint>

#include "engine/table/read.h"

namespace shmcache {

struct Claim {
  enum class Outcome { Live, Granted, HeldByOther, HeldBySelf };

  Outcome outcome;
  uint64_t lease;     // unless Live
  ReadResult result;  // has a value when live or stale
};

// Takes the lease unless the key is live or a living attachment has it.
Claim claimLease(Attachment& self, const Key& key, Scratch& copy);

// Stores `content`, or with type None just gives the lease up. False, with nothing changed, when it is void.
bool finishLease(Attachment& self, const Key& key, uint64_t lease, const Content& content);

}  // namespace shmcache
