#pragma once

#include <atomic>
#include <cstdint>
#include <string>
#include <string_view>

#include "engine/format/key.h"
#include "engine/format/segment.h"
#include "engine/lifecycle/segment_file.h"
#include "os/clock.h"

namespace shmcache {

// How an attachment is shown to people. Never trusted.
struct Caller {
  uint32_t thread = 0;
  std::string title;
};

// One thread's use of a segment. A writable attachment owns a slot, whose id names it in lock words. A
// read-only one has none, and leaves no trace.
class Attachment {
 public:
  Attachment(const Access& access, const Caller& caller);
  // In a successor. Takes the slot that a migrator has given to `seat`, if that is still to be had.
  Attachment(const Access& access, const Caller& caller, SegmentFile file, HolderId seat);
  Attachment(const Attachment&) = delete;
  ~Attachment();

  // For a follower that cannot go on with this attachment. Its seat, and with it its named locks, then stay
  // for its next try.
  void keepSeat() { keepsSeat_ = seated_; }

  const Segment& segment() const { return segment_; }
  bool readOnly() const { return slot_ == nullptr; }
  HolderId id() const { return id_; }
  Slot& slot() const { return *slot_; }
  uint64_t segmentId() const { return segmentId_; }
  const Access& access() const { return access_; }
  const os::File& file() const { return file_.file; }

  // For an application's tests. The clock then stands still between these calls; 0 lets it run.
  void fixClock(uint64_t nowMs) { fixedNowMs_ = std::min(nowMs, kMaxTimeMs - 1); }
  bool hasFixedClock() const { return fixedNowMs_ != 0; }

  uint64_t nowMs() const {
    if (hasFixedClock()) [[unlikely]]
      return fixedNowMs_;
    // It wraps, as the offset may be negative.
    return std::min(static_cast<uint64_t>(clockOffsetMs_->get()) + os::bootMs(), kMaxTimeMs - 1);
  }

  // Opens every call: fails once the segment has gone or moved, and renews the call's allowance for waiting.
  void beginCall() {
    deadlineNs_ = 0;
    const bool ready = segment_.header().lifecycle.state.get() == State::Ready;
    if (!ready || needsRevalidation_.load(std::memory_order_acquire)) [[unlikely]]
      revalidate();
  }
  void beginWrite() {
    beginCall();
    if (readOnly()) [[unlikely]]
      fail(FaultCode::ReadOnly);
  }

  // For the new holder of the everything or the names lock. A living migrator holds both while it switches,
  // so a switch is a dead one's: this undoes or announces it. Then fails as beginCall() does.
  void settleSwitch();

  int64_t lockTimeoutMs() const { return access_.lockTimeoutMs; }
  // What is left of that allowance. It runs from the call's first wait, so that most calls read no clock.
  int64_t timeLeftNs();
  void limitWait(int64_t ms) { deadlineNs_ = os::steadyNs() + ms * 1'000'000; }
  // Cuts the allowance to a millisecond, for work that an event loop does unasked and will try again.
  bool shortTimeout() const { return shortTimeout_; }
  void setShortTimeout(bool shortTimeout) { shortTimeout_ = shortTimeout; }

  // Costs a system call, unless the slot has moved on.
  bool isAlive(HolderId holder) const;

  void count(Counter counter, uint64_t amount = 1) const {
    if (slot_ != nullptr) slot_->counters[static_cast<size_t>(counter)].add(amount);
  }
  uint64_t counted(Counter counter) const { return slot_->counters[static_cast<size_t>(counter)].get(); }
  void sampleGet(uint64_t hash) {
    if (--getsUntilSample_ == 0) [[unlikely]]
      takeSample(hash);
  }

  uint64_t nextPartsId() { return uint64_t{id_} << 32 | ++partsSerial_; }

  bool isStillNamed() const noexcept;
  // Finds out whether the path still names this file, and if not makes later calls fail. Any thread may ask.
  bool checkStillThere() noexcept;
  // Undoes damage to the slot's id, which would have us taken for dead. Any thread may ask.
  void restoreId() const noexcept {
    if (slot_ != nullptr && slot_->id.get() != id_) slot_->id.put(id_);
  }

 private:
  void revalidate();
  void joinThisBoot();
  void viewEarlierBoot();
  void claimSlot(const Caller& caller);
  bool tryTakeSeat(HolderId seat);
  void introduce(const Caller& caller);
  bool tryClaim(uint32_t index);
  void reapDead();
  void leave() noexcept;
  void takeSample(uint64_t hash);

  Segment segment_;
  Slot* slot_ = nullptr;
  HolderId id_ = 0;
  uint32_t getsUntilSample_ = 1;
  int64_t deadlineNs_ = 0;
  // The header's own, on the line that every call reads, so that all agree on the time after a repair too.
  const Shared<int64_t>* clockOffsetMs_ = &resumedOffsetMs_;
  Shared<int64_t> resumedOffsetMs_;  // for a reader of an earlier boot's segment
  // Set by the watcher thread when the file is gone, and while a reader views a segment of an earlier boot.
  std::atomic<bool> needsRevalidation_ = false;
  std::atomic<bool> gone_ = false;
  uint64_t fixedNowMs_ = 0;
  uint64_t segmentId_ = 0;
  uint32_t samplesTaken_ = 0;
  uint32_t partsSerial_ = 0;
  bool shortTimeout_ = false;
  bool seated_ = false;
  bool keepsSeat_ = false;
  const Access access_;
  const SegmentFile file_;
  os::Mapping blank_;
};

inline uint32_t slotIndexOf(HolderId holder) { return holder % kMaxAttachments; }

}  // namespace shmcache
