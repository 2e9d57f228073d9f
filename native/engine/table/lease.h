// Single flight. A lease is the right to load a key. It is kept in the key's own chunk, a stale entry or else
// a placeholder, and named by that chunk's version. So whatever writes or removes the key voids the lease
// without knowing of it.
//
//   absent --claim--> placeholder --storeLoaded--> live --expiry--> stale --claim--> stale, leased
//                      |      ^                                       ^                  |
//                endLoad      claim                                   '--endLoad, failed-'
//                      v      |
//                   its history, if anyone waited
//
// Waiters poll, and several loads may end between two looks. So the history passes from each lease to the
// next, and names loads by their leases, which rise.
#pragma once

#include <cstdint>
#include <string_view>

#include "engine/table/read.h"

namespace shmcache {

struct ClaimTerms {
  uint64_t seenThroughLease = kNoVersion;  // the caller waits, and wants to hear how later ones ended
  int64_t loadTimeoutMs = 0;               // 0 is none
  bool mayTakeRoom = true;                 // for a new placeholder
};

struct Claim {
  enum class Outcome { Live, Granted, HeldByOther, HeldBySelf, RetryLater, Ended, NoRoom, KeptForWaiter };

  Outcome outcome;
  uint64_t lease;     // when granted or held
  ReadResult result;  // has a value when live, stale or kept
  LoadHistory history = {};
  std::string_view failure = {};  // lies in the copy

  bool hasValue() const {
    return result.live() || result.state == EntryState::Stale || outcome == Outcome::KeptForWaiter;
  }
};

// Takes the lease unless the key is live, the caller has something to hear first, a refresh has just failed,
// the last result is kept for its waiters, or a living attachment has the lease and is not overdue.
Claim claimLease(Attachment& self, const Key& key, Scratch& copy, const ClaimTerms& terms = {});

// False, with nothing changed, when the lease is void.
bool storeLoaded(Attachment& self, const Key& key, uint64_t lease, const Content& content);

struct LoadEnd {
  enum class Reason { Abandoned, Failed, NotFound, NotStored };

  Reason reason = Reason::Abandoned;
  int64_t retryAfterMs = 0;
  std::string_view failure = {};
};

// Gives the lease up with nothing to store. A stale value stays unless the load has outdated it. False, with
// nothing changed, when the lease is void.
bool endLoad(Attachment& self, const Key& key, uint64_t lease, const LoadEnd& end);

}  // namespace shmcache
