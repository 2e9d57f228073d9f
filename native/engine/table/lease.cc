#include "engine/table/lease.h"

#include <optional>

#include "engine/table/edit.h"

namespace shmcache {
namespace {

// Empty when the lease is to be had.
std::optional<Claim> existingClaim(const Attachment& self, const ReadResult& result) {
  if (result.live()) return Claim{Claim::Outcome::Live, 0, result};
  if (!self.isAlive(result.leaseHolder)) return std::nullopt;
  const auto outcome =
      result.leaseHolder == self.id() ? Claim::Outcome::HeldBySelf : Claim::Outcome::HeldByOther;
  return Claim{outcome, result.chunk.stamp().version, result};
}

Claim findOrTake(Attachment& self, const Key& key, Scratch& copy) {
  // Those who wait, or are served stale values, come here again and again, and take no lock.
  if (const std::optional<Claim> claim = existingClaim(self, peek(self, key, &copy))) return *claim;

  return edit(self, key, [&](Edit& entry) {
    const ReadResult result = readChunk(self, entry.chunk(), &copy, entry.bucket().stripe().sequence.get());
    if (const std::optional<Claim> claim = existingClaim(self, result)) return *claim;
    if (result.state == EntryState::Stale) {
      changeLease(entry.bucket(), entry.chunk(), self.id());
    } else {
      entry.store({.type = ValueType::Placeholder, .value = {}, .leaseHolder = self.id()});
    }
    const Chunk leased = find(self.segment(), key).chunk;
    return Claim{Claim::Outcome::Granted, leased.stamp().version, result};
  });
}

}  // namespace

Claim claimLease(Attachment& self, const Key& key, Scratch& copy) {
  const Claim claim = findOrTake(self, key, copy);
  self.count(Counter::loads, claim.outcome == Claim::Outcome::Granted);
  self.count(Counter::staleHits, claim.result.state == EntryState::Stale);
  return claim;
}

bool finishLease(Attachment& self, const Key& key, uint64_t lease, const Content& content) {
  return edit(self, key, [&](Edit& entry) {
    const Chunk& chunk = entry.chunk();
    if (!chunk || chunk.stamp().version != lease || chunk.leaseHolder() != self.id()) return false;
    if (content.type != ValueType::None) {
      entry.store(content);
    } else if (entry.state() == EntryState::Stale) {
      changeLease(entry.bucket(), chunk, 0);
    } else {
      entry.erase();
    }
    return true;
  });
}

}  // namespace shmcache
