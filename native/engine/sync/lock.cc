#include "engine/sync/lock.h"

#include <algorithm>

#include "engine/repair/recovery.h"
#include "engine/repair/sweep.h"

namespace shmcache {
namespace {

// Most holds end within a microsecond, and sleeping costs several.
constexpr int kSpins = 100;
// A slice bounds how long a death, or a wake-up that died with its sender, goes unnoticed.
constexpr int64_t kFirstSliceNs = 500'000;
constexpr int64_t kLongestSliceNs = 16'000'000;

// Shows the monitor what we are waiting for.
class Awaiting {
 public:
  Awaiting(Attachment& self, LockName name) : self_(self) {
    if (!self.readOnly()) self.slot().awaited.set((static_cast<uint32_t>(name.kind) + 1) << 16 | name.index);
  }
  ~Awaiting() {
    if (!self_.readOnly()) self_.slot().awaited.set(0);
  }

 private:
  Attachment& self_;
};

// How long to sleep next, given `wantedNs`.
int64_t sliceOrTimeout(Attachment& self, int64_t wantedNs, LockName name, HolderId holder) {
  const int64_t leftNs = self.timeLeftNs();
  if (leftNs <= 0) timeOut(self, name, holder);
  return std::min(wantedNs, leftNs);
}

}  // namespace

void timeOut(Attachment& self, LockName awaited, HolderId holder) {
  self.count(Counter::lockTimeouts, !self.shortTimeout());
  throw Fault{.code = FaultCode::LockTimeout, .holder = holder, .lock = awaited};
}

Lock& lockNamed(const Segment& segment, LockName name) {
  switch (name.kind) {
    case LockKind::Everything:
      return segment.header().everything.lock;
    case LockKind::Bucket:
      return segment.stripe(name.index).lock;
    case LockKind::Ring:
      return segment.ring().lock;
    case LockKind::Zone:
      return segment.zone(name.index).lock;
    case LockKind::Stats:
      return segment.header().totals.lock;
    case LockKind::Tags:
      return segment.header().tags.lock;
    case LockKind::Names:
      break;
  }
  return segment.header().names.lock;
}

void WordGuard::waitAndTake() {
  std::atomic<uint32_t>& word = lock_->word;
  self_.count(Counter::lockWaits);
  lock_->waits.add(1);
  for (int spin = 0; spin < kSpins; ++spin) {
    os::relax();
    if (word.load(std::memory_order_relaxed) == 0 && tryTake()) return;
  }

  const Awaiting awaiting(self_, name_);
  HolderId sleptOn = 0;
  for (int64_t sliceNs = kFirstSliceNs;;) {
    uint32_t seen = word.load(std::memory_order_acquire);
    // Others may sleep too, and only the flag makes us wake the next of them.
    if (seen == 0) {
      if (tryTake(0, Lock::kSleepers)) return;
      continue;
    }
    // A probe is a system call, so it waits until the same holder has outlasted a slice, or time is up. Our
    // own name is on a lock that we do not hold only through damage.
    const HolderId holder = seen & ~Lock::kSleepers;
    const bool suspect = holder == sleptOn || self_.timeLeftNs() <= 0;
    if (holder == self_.id() || (suspect && !self_.isAlive(holder))) {
      if (!tryTake(seen, Lock::kSleepers)) continue;
      lock_->takeovers.add(1);
      self_.count(Counter::recoveries);
      return;
    }
    const int64_t sleepNs = suspect ? sliceOrTimeout(self_, sliceNs, name_, holder) : sliceNs;
    if (!word.compare_exchange_strong(seen, seen | Lock::kSleepers, std::memory_order_relaxed)) continue;
    os::futexWait(word, seen | Lock::kSleepers, sleepNs);
    sleptOn = holder;
    sliceNs = std::min(sliceNs * 2, kLongestSliceNs);
  }
}

// Queues for the word like an exclusive holder, and raises the flag while nobody else can have it.
void SharedGuard::waitAndEnter() {
  const WordGuard word(self_, self_.segment().header().everything.lock, {LockKind::Everything},
                       checker::How::Exclusive);
  self_.settleSwitch();
  // A sweep is recorded only after a drain, and the word has not been free since: nobody is inside.
  finishSweep(word);
  self_.slot().inside.store(self_.id(), std::memory_order_seq_cst);
}

ExclusiveGuard::ExclusiveGuard(Attachment& self)
    : WordGuard(self, self.segment().header().everything.lock, {LockKind::Everything},
                checker::How::Exclusive) {
  self.settleSwitch();
  finishSweep(*this);
  drain();
}

void ExclusiveGuard::drain() const {
  Backoff backoff(self());
  for (uint32_t index = 0; index < segment().geometry().attachments; ++index) {
    for (;;) {
      const HolderId inside = segment().slot(index).inside.load(std::memory_order_seq_cst);
      // A flag with another slot's name on it is damage.
      if (slotIndexOf(inside) != index || inside == self().id() || !self().isAlive(inside)) break;
      backoff.pause({LockKind::Everything}, inside);
    }
  }
}

void BucketGuard::repair() const { repairStripe(*this); }

void ZoneGuard::repair() const { recountZone(segment(), index()); }

void Backoff::pause(LockName awaited, HolderId holder) {
  const Awaiting awaiting(self_, awaited);
  os::sleepNs(sliceOrTimeout(self_, pauseNs_, awaited, holder));
  pauseNs_ = std::min(pauseNs_ * 2, kFirstSliceNs * 4);
}

}  // namespace shmcache
