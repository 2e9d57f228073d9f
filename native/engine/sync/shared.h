// The only ways to touch shared memory, lock words apart.
//
// Every store is a release and every load at least an acquire. That costs nothing on x86 and little on arm64,
// and it buys two things. A killed process has made a prefix of its stores, in program order, so that
// recovery can be reasoned about from the source. And a reader that sees a store made after a sequence number
// turned odd also sees that number, which is what validates reads without locks.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstring>

#include "engine/sync/checker.h"

namespace shmcache {

// Loads are in fact sequentially consistent, which is the same instruction, except that on arm64 it rules out
// LDAPR. With that, two threads that each set one key and get the other's could both read the old value.

// A word that no lock guards. Its declaration says who writes it.
template <typename T>
class Shared {
  static_assert(std::atomic<T>::is_always_lock_free && sizeof(std::atomic<T>) == sizeof(T));

 public:
  T get() const { return value_.load(std::memory_order_seq_cst); }

  void put(T value, checker::Site site = checker::Site()) {
    value_.store(value, std::memory_order_release);
    checker::step(site);
  }

  bool swap(T expected, T value, checker::Site site = checker::Site()) {
    if (!value_.compare_exchange_strong(expected, value, std::memory_order_seq_cst)) return false;
    checker::step(site);
    return true;
  }

  void setBits(T bits, checker::Site site = checker::Site()) {
    value_.fetch_or(bits, std::memory_order_seq_cst);
    checker::step(site);
  }

  void clearBits(T bits, checker::Site site = checker::Site()) {
    value_.fetch_and(~bits, std::memory_order_seq_cst);
    checker::step(site);
  }

 private:
  std::atomic<T> value_;
};

// A word that anyone may read, and only the holder of its lock may write.
template <typename T, LockKind kGuard>
class Guarded {
 public:
  T get() const { return word_.get(); }

  void put(T value, checker::Site site = checker::Site()) {
    checker::beforeWrite(kGuard, this);
    word_.put(value, site);
  }

 private:
  Shared<T> word_;
};

// A statistic or a hint. Nothing that is promised depends on it, so it orders nothing and may lose a race.
template <typename T>
class Relaxed {
 public:
  T get() const { return value_.load(std::memory_order_relaxed); }
  void set(T value) { value_.store(value, std::memory_order_relaxed); }
  void add(T amount) { set(get() + amount); }
  void addAtomically(T amount) { value_.fetch_add(amount, std::memory_order_relaxed); }

 private:
  std::atomic<T> value_;
};

// The fence gives plain stores the ordering of put(). It pairs with the one in Sequence::unchangedSince.
inline void copyIn(LockKind guard, void* to, const void* from, size_t bytes,
                   checker::Site site = checker::Site()) {
  if (bytes == 0) return;
  checker::beforeWrite(guard, to);
  std::atomic_thread_fence(std::memory_order_release);
  std::memcpy(to, from, bytes);
  checker::step(site);
}

inline void zeroOut(LockKind guard, void* to, size_t bytes, checker::Site site = checker::Site()) {
  checker::beforeWrite(guard, to);
  std::atomic_thread_fence(std::memory_order_release);
  std::memset(to, 0, bytes);
  checker::step(site);
}

// A sequence lock's number: odd while what it covers changes. Both writes can be repeated, as repair must.
template <typename T, LockKind kGuard>
class Sequence {
 public:
  T get() const { return number_.get(); }
  bool changing() const { return get() % 2 == 1; }
  void beginChange(checker::Site site = checker::Site()) { number_.put(get() | 1, site); }
  void endChange(checker::Site site = checker::Site()) { number_.put((get() | 1) + 1, site); }
  void raiseTo(T number, checker::Site site = checker::Site()) { number_.put(number, site); }

  // True when all that was read since get() returned `before` is one consistent state.
  bool unchangedSince(T before) const {
    std::atomic_thread_fence(std::memory_order_acquire);
    return before % 2 == 0 && get() == before;
  }

 private:
  Guarded<T, kGuard> number_;
};

}  // namespace shmcache
