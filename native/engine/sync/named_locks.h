// Named locks, whose last user keeps the grant.
//
//   FREE --acquire--> GRANTED, in use <--release, reenter--> GRANTED, idle --another acquires--> theirs
//                        | another queues
//                        v
//                     REVOKING --release--> offered to the first waiter --its retry--> GRANTED or REVOKING
//
// Nothing here waits for a named lock: a caller that is queued hears its doorbell, and retries. It also
// retries now and then unasked, which is how a death is noticed. Every change is a single store that leaves
// the table valid, so a dead holder of the names lock leaves nothing to repair.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <unordered_map>

#include "engine/lifecycle/attachment.h"

namespace shmcache {

struct HeldGrant {
  uint32_t index;
  uint64_t token;
  bool previousHolderDied = false;
};

enum class IfBusy { GiveUp, Queue };

// Rises with wall time faster than locks can be granted, so a new segment starts above its predecessor.
uint64_t firstTokenNow();

// Also the retry of a caller that is queued. When the lock is busy, `blocker` is set to the grant in the way.
std::optional<HeldGrant> acquireNamed(Attachment& self, std::string_view name, IfBusy ifBusy,
                                      HeldGrant* blocker = nullptr);

// Tells a waiter for many locks which are worth a retry. Takes no lock, and asks after each owner once.
class BlockerCheck {
 public:
  explicit BlockerCheck(const Attachment& self) : self_(self) {}
  bool stillBlocks(const HeldGrant& blocker);

 private:
  const Attachment& self_;
  std::unordered_map<HolderId, bool> alive_;
};

// Uses a cached grant: one compare-and-swap. False when the grant has gone to someone else.
bool reenterNamed(Attachment& self, const HeldGrant& held);

// False when the grant is not kept, because someone waits. Never throws for want of an engine lock.
bool releaseNamed(Attachment& self, const HeldGrant& held);

// Carries the tokens of a replaced segment on, in case the wall clock has gone back since that was made.
void raiseTokens(Attachment& self, uint64_t floor);

// Leaves the queue, passing on an offer that came meanwhile.
void withdrawNamed(Attachment& self, std::string_view name);

}  // namespace shmcache
