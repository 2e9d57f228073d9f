#include "engine/table/lease.h"

#include <optional>

#include "engine/table/edit.h"

namespace shmcache {
namespace {

// Empty when the lease is to be had.
std::optional<Claim> refusal(const Attachment& self, const Reading& reading) {
  if (reading.live()) return Claim{Claim::Outcome::Live, 0, reading};
  if (!self.isAlive(reading.leaseHolder)) return std::nullopt;
  const auto outcome =
      reading.leaseHolder == self.id() ? Claim::Outcome::HeldBySelf : Claim::Outcome::HeldByOther;
  return Claim{outcome, reading.chunk.stamp().version, reading};
}

Claim findOrTake(Attachment& self, const Key& key, Scratch& copy) {
  // Those who wait, or are served stale values, come here again and again, and take no lock.
  if (const std::optional<Claim> claim = refusal(self, peek(self, key, &copy))) return *claim;

  return edit(self, key, [&](Edit& entry) {
    const Reading reading = readChunk(self, entry.chunk(), &copy, entry.bucket().stripe().sequence.get());
    if (const std::optional<Claim> claim = refusal(self, reading)) return *claim;
    if (reading.standing == Standing::Stale) {
      changeLease(entry.bucket(), entry.chunk(), self.id());
    } else {
      entry.store({.type = ValueType::Placeholder, .value = {}, .leaseHolder = self.id()});
    }
    const Chunk leased = find(self.segment(), key).chunk;
    return Claim{Claim::Outcome::Granted, leased.stamp().version, reading};
  });
}

}  // namespace

Claim claimLease(Attachment& self, const Key& key, Scratch& copy) {
  const Claim claim = findOrTake(self, key, copy);
  self.count(Counter::loads, claim.outcome == Claim::Outcome::Granted);
  self.count(Counter::staleHits, claim.reading.standing == Standing::Stale);
  return claim;
}

bool finishLease(Attachment& self, const Key& key, uint64_t lease, const Content& content) {
  return edit(self, key, [&](Edit& entry) {
    const Chunk& chunk = entry.chunk();
    if (!chunk || chunk.stamp().version != lease || chunk.leaseHolder() != self.id()) return false;
    if (content.type != ValueType::None) {
      entry.store(content);
    } else if (entry.standing() == Standing::Stale) {
      changeLease(entry.bucket(), chunk, 0);
    } else {
      entry.erase();
    }
    return true;
  });
}

}  // namespace shmcache
