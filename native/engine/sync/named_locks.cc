#include "engine/sync/named_locks.h"

#include "engine/sync/doorbell.h"

namespace shmcache {
namespace {

// A name lives in one of this many slots. With the table three quarters held, one new name in ten thousand
// finds them all taken.
constexpr uint32_t kProbes = 32;
constexpr uint32_t kNone = UINT32_MAX;

constexpr Grant idle(uint64_t token) { return {.token = token, .inUse = 0, .revoking = 0, .offered = 0}; }
constexpr Grant inUse(uint64_t token) { return {.token = token, .inUse = 1, .revoking = 0, .offered = 0}; }
bool isFree(Grant grant) { return grant.token == 0; }

// 127 keyed bits stand for the name, which may be longer than a slot.
struct Name {
  Name(const Segment& segment, std::string_view text) : text(text) {
    const HashSecret& secret = segment.identity().secret;
    hash[0] = hashBytes(secret, text) | 1;
    hash[1] = hashBytes({{secret.words[3], secret.words[2], secret.words[1], secret.words[0]}}, text);
  }
  explicit Name(const NamedLock& lock)
      : text(lock.name, std::min(lock.nameBytes.get(), kShownNameBytes)),
        hash{lock.hash[0].get(), lock.hash[1].get()} {}

  std::string_view text;
  uint64_t hash[2];
};

// The table under its lock.
class Table {
 public:
  explicit Table(Attachment& self)
      : guard_(self, LockKind::Names),
        self_(self),
        segment_(self.segment()),
        shared_(segment_.header().names) {
    self.settleSwitch();
  }

  uint32_t find(const Name& name) const {
    for (uint32_t probe = 0; probe < kProbes; ++probe) {
      const uint32_t index = slotFor(name, probe);
      const NamedLock& lock = segment_.namedLock(index);
      if (lock.hash[0].get() == name.hash[0] && lock.hash[1].get() == name.hash[1]) return index;
      if (lock.hash[0].get() == 0) break;  // slots are reused, never emptied
    }
    return kNone;
  }

  uint32_t findOrAdd(const Name& name) {
    uint32_t index = find(name);
    if (index != kNone) return index;
    do {
      index = slotToReuse(name);
    } while (!vacate(index));
    NamedLock& lock = segment_.namedLock(index);
    const uint32_t shownBytes = static_cast<uint32_t>(std::min<size_t>(name.text.size(), kShownNameBytes));
    lock.hash[1].put(name.hash[1]);
    lock.holderDied.put(0);
    copyIn(LockKind::Names, lock.name, name.text.data(), shownBytes);
    lock.nameBytes.put(shownBytes);
    lock.hash[0].put(name.hash[0]);
    return index;
  }

  // Takes the lock from an idle or dead owner, and offers a free lock to its first waiter.
  void advance(uint32_t index) {
    NamedLock& lock = segment_.namedLock(index);
    for (Grant grant = lock.grant.get(); !isFree(grant); grant = lock.grant.get()) {
      if (grant.inUse && self_.isAlive(lock.owner.get())) return;
      // Its owner may have released and closed since we read it. Now that it is dead, the grant holds still.
      if (grant.inUse && lock.grant.get().inUse && !lock.grant.get().offered) lock.holderDied.put(1);
      const bool revoked = !grant.inUse && !grant.revoking && lock.owner.get() != self_.id();
      if (lock.grant.swap(grant, {})) self_.count(Counter::lockRevokes, revoked);
    }
    const uint32_t first = firstWaiter(index);
    if (first == kNone) return;
    const HolderId successor = segment_.waiter(first).holder.get();
    offer(lock, successor);
    dequeue(first);
    if (successor != self_.id()) ring(segment_.slot(slotIndexOf(successor)).doorbell);
  }

  void offer(NamedLock& lock, HolderId successor) {
    const uint64_t token = shared_.lastToken.get() + 1;
    shared_.lastToken.put(token);
    lock.owner.put(successor);
    lock.grant.put({.token = token, .inUse = 1, .revoking = 0, .offered = 1});
  }

  bool isOfferedToUs(const NamedLock& lock) const {
    return lock.grant.get().offered && lock.owner.get() == self_.id();
  }

  HeldGrant accept(uint32_t index) {
    NamedLock& lock = segment_.namedLock(index);
    leaveQueue(index);  // whoever made the offer may have died before it did this
    const HeldGrant held{index, lock.grant.get().token, lock.holderDied.get() != 0};
    lock.grant.put({.token = held.token, .inUse = 1, .revoking = hasWaiters(index), .offered = 0});
    lock.holderDied.put(0);
    self_.count(Counter::lockGrants);
    return held;
  }

  // With no room in the queue the caller goes without a place, and takes its chances with each retry.
  void joinQueue(uint32_t index) {
    if (ourPlace(index) != kNone) return;
    const uint32_t place = freePlace();
    if (place == kNone) return;
    Waiter& waiter = segment_.waiter(place);
    if (place >= waiterTop()) shared_.waiterTop.put(place + 1);
    shared_.lastTicket.put(shared_.lastTicket.get() + 1);
    waiter.lock.put(index);
    waiter.ticket.put(shared_.lastTicket.get());
    waiter.holder.put(self_.id());
  }

  void leaveQueue(uint32_t index) {
    if (const uint32_t place = ourPlace(index); place != kNone) dequeue(place);
  }

  // Tells the owner whether to hand over at its release. False when it has released meanwhile.
  bool setRevoking(NamedLock& lock, bool revoking) {
    const Grant grant = lock.grant.get();
    if (!grant.inUse) return false;
    if (grant.revoking == revoking) return true;
    Grant changed = grant;
    changed.revoking = revoking;
    if (!lock.grant.swap(grant, changed)) return false;
    self_.count(Counter::lockRevokes, revoking);
    return true;
  }

  bool hasWaiters(uint32_t index) const {
    return findPlace([&](const Waiter& each) {
             return each.holder.get() != 0 && each.lock.get() == index;
           }) != kNone;
  }

 private:
  uint32_t slotFor(const Name& name, uint32_t probe) const {
    return static_cast<uint32_t>(name.hash[1] + probe * name.hash[0]) & (segment_.geometry().namedLocks - 1);
  }

  // An unused slot; else the oldest idle grant; else one whose holder died, which forgets that it did.
  uint32_t slotToReuse(const Name& name) {
    uint32_t oldest = kNone;
    uint64_t oldestToken = UINT64_MAX;
    for (uint32_t probe = 0; probe < kProbes; ++probe) {
      const uint32_t index = slotFor(name, probe);
      const NamedLock& lock = segment_.namedLock(index);
      if (lock.hash[0].get() == 0) return index;
      const Grant grant = lock.grant.get();
      if (grant.inUse || grant.token >= oldestToken || lock.holderDied.get() || hasWaiters(index)) continue;
      oldest = index;
      oldestToken = grant.token;
    }
    for (uint32_t probe = 0; probe < kProbes && oldest == kNone; ++probe) {
      const uint32_t index = slotFor(name, probe);
      advance(index);
      if (isFree(segment_.namedLock(index).grant.get())) oldest = index;
    }
    if (oldest == kNone)
      throw Fault{.code = FaultCode::TooManyLocks, .limit = segment_.geometry().namedLocks};
    return oldest;
  }

  // False when the owner has taken its cached grant into use meanwhile.
  bool vacate(uint32_t index) {
    NamedLock& lock = segment_.namedLock(index);
    const Grant grant = lock.grant.get();
    return (!grant.inUse || isFree(grant) || lock.hash[0].get() == 0) && lock.grant.swap(grant, {});
  }

  uint32_t waiterTop() const { return std::min(shared_.waiterTop.get(), segment_.geometry().namedLocks); }

  template <typename Test>
  uint32_t findPlace(Test test) const {
    for (uint32_t place = 0; place < waiterTop(); ++place) {
      if (test(segment_.waiter(place))) return place;
    }
    return kNone;
  }

  uint32_t ourPlace(uint32_t index) const {
    return findPlace(
        [&](const Waiter& each) { return each.holder.get() == self_.id() && each.lock.get() == index; });
  }

  uint32_t freePlace() {
    const uint32_t unused = findPlace([](const Waiter& each) { return each.holder.get() == 0; });
    if (unused != kNone) return unused;
    if (waiterTop() < segment_.geometry().namedLocks) return waiterTop();
    const uint32_t dead = findPlace([&](const Waiter& each) { return !self_.isAlive(each.holder.get()); });
    if (dead != kNone) dequeue(dead);
    return dead;
  }

  // Drops the dead that it finds at the front.
  uint32_t firstWaiter(uint32_t index) {
    for (;;) {
      uint32_t first = kNone;
      for (uint32_t place = 0; place < waiterTop(); ++place) {
        const Waiter& waiter = segment_.waiter(place);
        if (waiter.holder.get() == 0 || waiter.lock.get() != index) continue;
        if (first == kNone || waiter.ticket.get() < segment_.waiter(first).ticket.get()) first = place;
      }
      if (first == kNone || self_.isAlive(segment_.waiter(first).holder.get())) return first;
      dequeue(first);
    }
  }

  void dequeue(uint32_t place) {
    segment_.waiter(place).holder.put(0);
    uint32_t top = waiterTop();
    while (top > 0 && segment_.waiter(top - 1).holder.get() == 0) --top;
    shared_.waiterTop.put(top);
  }

  const LeafGuard guard_;
  Attachment& self_;
  const Segment& segment_;
  NameTable& shared_;
};

NamedLock& lockOf(const Attachment& self, const HeldGrant& held) {
  return self.segment().namedLock(held.index & (self.segment().geometry().namedLocks - 1));
}

// A migrator may have copied a grant just before its release. Then this throws, and the handle follows.
void awaitSwitch(Attachment& self) {
  try {
    const Table settled(self);
  } catch (const Fault& fault) {
    if (fault.code != FaultCode::LockTimeout) throw;  // it follows all the same, once the migrator goes on
  }
}

}  // namespace

uint64_t firstTokenNow() {
  // Four a microsecond from 2025 on stay below 2^53 for 70 years.
  constexpr int64_t kEpochUs = 1'735'689'600'000'000;
  return std::max<int64_t>(os::wallUs() - kEpochUs, 0) * 4;
}

std::optional<HeldGrant> acquireNamed(Attachment& self, std::string_view name, IfBusy ifBusy,
                                      HeldGrant* blocker) {
  self.beginWrite();
  Table table(self);
  const uint32_t index = table.findOrAdd(Name(self.segment(), name));
  NamedLock& lock = self.segment().namedLock(index);
  do {
    table.advance(index);
    if (isFree(lock.grant.get())) table.offer(lock, self.id());
    if (table.isOfferedToUs(lock)) return table.accept(index);
    if (ifBusy == IfBusy::GiveUp) break;
    table.joinQueue(index);
  } while (!table.setRevoking(lock, true));
  if (blocker != nullptr) *blocker = {index, lock.grant.get().token};
  return std::nullopt;
}

bool BlockerCheck::stillBlocks(const HeldGrant& blocker) {
  const NamedLock& lock = lockOf(self_, blocker);
  const Grant grant = lock.grant.get();
  if (grant.token != blocker.token || !grant.inUse || !grant.revoking) return false;
  return isAlive(lock.owner.get());
}

bool BlockerCheck::isAlive(HolderId owner) {
  const auto [known, added] = alive_.try_emplace(owner);
  if (added) known->second = self_.isAlive(owner);
  return known->second;
}

bool reenterNamed(Attachment& self, const HeldGrant& held) {
  self.beginWrite();
  // Acquires what the last release published, though that was our own.
  if (!lockOf(self, held).grant.swap(idle(held.token), inUse(held.token))) return false;
  self.count(Counter::lockCacheHits);
  return true;
}

bool releaseNamed(Attachment& self, const HeldGrant& held) {
  self.beginWrite();
  NamedLock& lock = lockOf(self, held);
  Grant grant;
  Grant released;
  do {
    released = grant = lock.grant.get();
    if (grant.token != held.token) return false;
    released.inUse = 0;
  } while (!lock.grant.swap(grant, released));
  if (self.segment().header().lifecycle.state.get() != State::Ready) [[unlikely]]
    awaitSwitch(self);
  if (!grant.revoking) return true;

  // An idle grant that is being revoked cannot be reentered, so the waiter is sure to get it.
  const bool wasShort = self.shortTimeout();
  self.setShortTimeout(true);
  try {
    Table(self).advance(held.index);
  } catch (const Fault&) {
    // The waiter's next retry takes it.
  }
  self.setShortTimeout(wasShort);
  return false;
}

void raiseTokens(Attachment& self, uint64_t floor) {
  self.beginWrite();
  const LeafGuard names(self, LockKind::Names);
  auto& lastToken = self.segment().header().names.lastToken;
  if (lastToken.get() < floor) lastToken.put(floor);
}

void withdrawNamed(Attachment& self, std::string_view name) {
  self.beginWrite();
  Table table(self);
  const uint32_t index = table.find(Name(self.segment(), name));
  if (index == kNone) return;
  NamedLock& lock = self.segment().namedLock(index);
  table.leaveQueue(index);
  if (table.isOfferedToUs(lock)) {
    lock.grant.put({});
    table.advance(index);
  } else if (!table.hasWaiters(index)) {
    table.setRevoking(lock, false);
  }
}

std::vector<CarriedLock> revokeIdleGrants(const LeafGuard& names) {
  const Segment& segment = names.segment();
  BlockerCheck owners(names.self());
  std::vector<CarriedLock> carried;
  for (uint32_t index = 0; index < segment.geometry().namedLocks; ++index) {
    NamedLock& lock = segment.namedLock(index);
    Grant grant = lock.grant.get();
    while (!isFree(grant) && !grant.inUse && !lock.grant.swap(grant, {})) grant = lock.grant.get();
    // Nobody has seen an offer yet. Its waiter queues again in the successor.
    const bool held = grant.inUse && !grant.offered;
    if (held && owners.isAlive(lock.owner.get())) {
      carried.push_back({index, lock.owner.get(), grant.token});
    } else if ((held && lock.grant.get().inUse) || lock.holderDied.get()) {
      carried.push_back({index, 0, 0});
    }
  }
  return carried;
}

void copyNamedLock(const Segment& from, const CarriedLock& carried, Attachment& to) {
  Table table(to);
  NamedLock& lock = to.segment().namedLock(table.findOrAdd(Name(from.namedLock(carried.index))));
  if (carried.holder == 0) return lock.holderDied.put(1);
  lock.owner.put(carried.holder);
  lock.grant.put(inUse(carried.token));
}

void resumeGrants(Attachment& self, std::span<HeldGrant> held) {
  std::unordered_map<uint64_t, uint32_t> carried;  // indexes, by token
  for (uint32_t index = 0; index < self.segment().geometry().namedLocks; ++index) {
    const NamedLock& lock = self.segment().namedLock(index);
    const Grant grant = lock.grant.get();  // first, as an offer writes it second
    if (grant.inUse && lock.owner.get() == self.id()) carried[grant.token] = index;
  }
  for (HeldGrant& each : held) {
    const auto found = carried.extract(each.token);
    each = found ? HeldGrant{found.mapped(), each.token} : HeldGrant{0, 0};
  }
  try {
    for (const auto& [token, index] : carried) releaseNamed(self, {index, token});
  } catch (const Fault&) {
    // This segment has gone too. If to a successor, they are released there.
  }
}

}  // namespace shmcache
