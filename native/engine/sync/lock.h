// The engine's locks.
//
//   everything  the whole segment. Every writer shares it; clear, repair and a migration hold it alone
//   bucket      a stripe of buckets: their chains, and every chunk on them
//   ring        which zones are open, sealed and free
//   zone        its top, its tallies and its chunks' frames
//   stats       the totals of ended attachments (a leaf)
//   names       the table of named locks (a leaf)
//   tags        the table of invalidations (a leaf)
//
// 1. The order is everything, bucket, ring, zone. Release order is free.
// 2. A thread holds at most one bucket and one zone, and takes nothing under a leaf. Only the
//    exclusive holder of everything may hold several leaves, in the order above.
// 3. Eviction finds its buckets through a zone, against the order. It may only try them, and only under the
//    ring. When a try fails it lets go of the ring, waits for that bucket, releases it, and starts again.
//
// A lock word names its holder. A waiter spins briefly and then sleeps in slices, between which it asks
// whether the holder lives. It takes a dead holder's lock, and never a live one's. Each guard's constructor
// finishes or undoes what an earlier holder left half done, so that holding a guard means sound state.
#pragma once

#include <atomic>
#include <cstdint>

#include "engine/lifecycle/attachment.h"
#include "os/futex.h"

namespace shmcache {

Lock& lockNamed(const Segment& segment, LockName name);

[[noreturn]] void timeOut(Attachment& self, LockName awaited, HolderId holder);

struct TryOnly {};

// Holds a lock word, or after a failed try does not.
class WordGuard {
 public:
  WordGuard(Attachment& self, Lock& lock, LockName name, checker::How how = checker::How::Blocking)
      : self_(self), lock_(&lock), name_(name) {
    checker::beforeLock(name, how);
    if (!tryTake()) [[unlikely]] {
      if (how != checker::How::Trying) {
        waitAndTake();
      } else {
        lock_ = nullptr;
        return;
      }
    }
    checker::locked(self.segment(), name, how);
    checker::step();
  }
  WordGuard(const WordGuard&) = delete;
  ~WordGuard() { release(); }

  explicit operator bool() const { return lock_ != nullptr; }
  Attachment& self() const { return self_; }
  const Segment& segment() const { return self_.segment(); }
  uint32_t index() const { return name_.index; }

 protected:
  void release() {
    if (lock_ == nullptr) return;
    checker::unlocked(name_);
    // Pairs with the acquiring exchange of the next holder.
    const uint32_t word = lock_->word.exchange(0, std::memory_order_release);
    checker::step();
    if (word & Lock::kSleepers) [[unlikely]]
      os::futexWakeOne(lock_->word);
    lock_ = nullptr;
  }

 private:
  // Sequentially consistent for the sake of the everything lock: see SharedGuard.
  bool tryTake(uint32_t expected = 0, uint32_t flags = 0) {
    return lock_->word.compare_exchange_strong(expected, self_.id() | flags, std::memory_order_seq_cst);
  }
  void waitAndTake();

  Attachment& self_;
  Lock* lock_;
  LockName name_;
};

class ExclusiveGuard;

// Shares the everything lock, by raising a flag on a cache line that no other core writes.
class SharedGuard {
 public:
  explicit SharedGuard(Attachment& self) : self_(self) {
    checker::beforeLock({LockKind::Everything}, checker::How::Blocking);
    if (!tryEnter()) [[unlikely]]
      waitAndEnter();
    entered(checker::How::Blocking);
  }
  SharedGuard(Attachment& self, TryOnly) : self_(self) {
    checker::beforeLock({LockKind::Everything}, checker::How::Trying);
    if (tryEnter()) entered(checker::How::Trying);
  }
  // Whoever holds it alone may do all that a sharer may.
  explicit SharedGuard(const ExclusiveGuard& everything);
  SharedGuard(const SharedGuard&) = delete;
  ~SharedGuard() {
    if (!inside_) return;
    checker::unlocked({LockKind::Everything});
    self_.slot().inside.store(0, std::memory_order_release);  // pairs with the load in ExclusiveGuard::drain
    checker::step();
  }

  explicit operator bool() const { return inside_; }
  Attachment& self() const { return self_; }

 private:
  // We raise our flag and then read the word; an exclusive holder sets the word and then reads the flags.
  // All four are sequentially consistent, so at least one of us sees the other. The state is read last,
  // because a migrator changes it before it lets go of the word.
  bool tryEnter() {
    const Header& header = self_.segment().header();
    self_.slot().inside.store(self_.id(), std::memory_order_seq_cst);
    if (header.everything.lock.word.load(std::memory_order_seq_cst) == 0 &&
        header.lifecycle.state.get() == State::Ready)
      return true;
    self_.slot().inside.store(0, std::memory_order_release);
    return false;
  }
  void waitAndEnter();
  void entered(checker::How how) {
    inside_ = true;
    checker::locked(self_.segment(), {LockKind::Everything}, how);
    checker::step();
  }

  Attachment& self_;
  bool inside_ = false;
};

// Holds the everything lock alone. No living thread holds a bucket, the ring or a zone meanwhile.
class ExclusiveGuard : public WordGuard {
 public:
  explicit ExclusiveGuard(Attachment& self);

 private:
  void drain() const;
};

inline SharedGuard::SharedGuard(const ExclusiveGuard& everything) : self_(everything.self()) {}

class BucketGuard : public WordGuard {
 public:
  BucketGuard(const SharedGuard& shared, uint32_t index)
      : WordGuard(shared.self(), shared.self().segment().stripe(index).lock, {LockKind::Bucket, index}) {
    repairIfUnfinished();
  }
  // Repair may have to wait, so a try leaves it to someone who can.
  BucketGuard(const SharedGuard& shared, uint32_t index, TryOnly)
      : WordGuard(shared.self(), shared.self().segment().stripe(index).lock, {LockKind::Bucket, index},
                  checker::How::Trying) {
    if (*this && unfinished()) [[unlikely]]
      release();
  }

  Stripe& stripe() const { return segment().stripe(index()); }

  // Due between two changes under one hold, because the first may have put off its last step.
  void repairIfUnfinished() const {
    if (unfinished()) [[unlikely]]
      repair();
  }

 private:
  bool unfinished() const { return stripe().intent.get().bucket != 0 || stripe().sequence.changing(); }
  void repair() const;
};

class RingGuard : public WordGuard {
 public:
  explicit RingGuard(const SharedGuard& shared)
      : WordGuard(shared.self(), shared.self().segment().ring().lock, {LockKind::Ring}), shared_(shared) {}

  const SharedGuard& shared() const { return shared_; }

 private:
  const SharedGuard& shared_;
};

class ZoneGuard : public WordGuard {
 public:
  // The checker knows that the caller shares the everything lock.
  ZoneGuard(Attachment& self, uint32_t index)
      : WordGuard(self, self.segment().zone(index).lock, {LockKind::Zone, index}) {
    if (zone().sequence.changing()) [[unlikely]]
      repair();
  }

  Zone& zone() const { return segment().zone(index()); }

 private:
  void repair() const;
};

class LeafGuard : public WordGuard {
 public:
  LeafGuard(Attachment& self, LockKind kind) : WordGuard(self, lockNamed(self.segment(), {kind}), {kind}) {}
};

// Paces a wait that no futex ends: pauses for longer and longer, and throws once the call's deadline has
// passed.
class Backoff {
 public:
  explicit Backoff(Attachment& self) : self_(self) {}
  void pause(LockName awaited, HolderId holder);

 private:
  Attachment& self_;
  int64_t pauseNs_ = 20'000;
};

}  // namespace shmcache
