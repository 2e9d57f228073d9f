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
#include <span>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "engine/sync/lock.h"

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
  bool isAlive(HolderId owner);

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

// What a successor has to know of a named lock.
struct CarriedLock {
  uint32_t index;
  HolderId holder;  // 0 when the last one died holding it
  uint64_t token;
};

// For a migrator that has begun to switch. Takes back every idle grant, so that no lock but those returned
// can come to be held here.
std::vector<CarriedLock> revokeIdleGrants(const LeafGuard& names);

void copyNamedLock(const Segment& from, const CarriedLock& carried, Attachment& to);

// For an attachment that has followed a migration. Sets the index of each grant that it still holds, or else
// the token to 0, and releases those that came along and that it has let go of since.
void resumeGrants(Attachment& self, std::span<HeldGrant> held);

}  // namespace shmcache
