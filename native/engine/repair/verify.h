#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "engine/lifecycle/attachment.h"

namespace shmcache {

struct Problem {
  std::string where;
  uint64_t offset;
  const char* message;
};

// Checks every structural invariant, a bucket or a zone at a time, beside running writers. A writable
// attachment first takes each lock in turn, which repairs what the dead have left. Stops at 100 problems.
std::vector<Problem> verify(Attachment& self);

// Returns what verify found, having mended it.
std::vector<Problem> verifyAndRepair(Attachment& self);

}  // namespace shmcache
