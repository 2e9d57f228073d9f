#include "engine/lifecycle/attachment.h"

#include "engine/inspect/totals.h"
#include "engine/lifecycle/boot.h"
#include "engine/sync/doorbell.h"
#include "os/liveness.h"
#include "os/machine.h"
#include "os/system_error.h"

namespace shmcache {

Attachment::Attachment(const Access& access, const Caller& caller)
    : Attachment(access, caller, openSegment(access), 0) {}

Attachment::Attachment(const Access& access, const Caller& caller, SegmentFile file, HolderId seat)
    : access_(access), file_(std::move(file)) {
  segment_ = Segment(file_.identity, file_.mapping.base(), file_.mapping.base());
  Lifecycle& lifecycle = segment_.header().lifecycle;
  if (lifecycle.state.get() == State::Destroyed) {
    if (!file_.file.status().linked) fail(hasMoved(segment_) ? FaultCode::Moved : FaultCode::NotFound);
    if (!access.salvage) corrupt(offsetof(Header, lifecycle), "it is marked as destroyed");
    lifecycle.state.put(State::Ready);
  }
  if (access.readOnly) {
    isFromThisBoot(file_.file, lifecycle) ? joinThisBoot() : viewEarlierBoot();
    return;
  }
  seated_ = tryTakeSeat(seat);
  if (!seated_) acquirePresence(file_, segment_, access.lockTimeoutMs);
  joinThisBoot();
  try {
    if (seated_) {
      introduce(caller);
    } else {
      claimSlot(caller);
    }
    reapDead();
  } catch (...) {
    if (!seated_) leave();
    throw;
  }
}

Attachment::~Attachment() {
  if (readOnly() || keepsSeat_) return;
  // Counters left in the slot still count, and its next owner folds them.
  shortTimeout_ = true;
  deadlineNs_ = 0;
  tryFoldCounters(*this, slotIndexOf(id_));
  leave();
}

void Attachment::leave() noexcept {
  if (slot_ != nullptr) {
    slot_->id.put(0);
    os::unlockByte(file_.file, kFirstSlotByte + slotIndexOf(id_));
  }
  releasePresence(file_, segment_);
}

void Attachment::joinThisBoot() {
  const Lifecycle& lifecycle = segment_.header().lifecycle;
  segment_ = Segment(file_.identity, file_.mapping.base(), file_.mapping.base());
  clockOffsetMs_ = &lifecycle.clockOffsetMs;
  segmentId_ = lifecycle.id.get();
}

// A reader cannot adopt the segment, so it sees what an adopter would make of it, until one comes.
void Attachment::viewEarlierBoot() {
  const Lifecycle& lifecycle = segment_.header().lifecycle;
  segmentId_ = lifecycle.id.get();
  needsRevalidation_ = true;
  if (wasClosedCleanly(lifecycle)) {
    resumedOffsetMs_.put(resumedClockOffsetMs(lifecycle));
  } else {
    blank_ = os::Mapping::ofZeros(segment_.geometry().fileBytes);
    segment_ = Segment(file_.identity, file_.mapping.base(), blank_.base());
  }
}

void Attachment::revalidate() {
  const Lifecycle& lifecycle = segment_.header().lifecycle;
  const bool gone = gone_;  // first: if a migration is the cause, the state says so by now
  const State state = lifecycle.state.get();
  // Until its name leads to the successor, nobody can write there, and so what this segment holds is current.
  if (state == State::Switching && !isStillNamed()) fail(FaultCode::Moved);
  if (state == State::Destroyed && hasMoved(segment_)) fail(FaultCode::Moved);
  if (gone || state == State::Destroyed) fail(FaultCode::Gone);
  if (!needsRevalidation_ || !isFromThisBoot(file_.file, lifecycle)) return;
  joinThisBoot();
  // Should this undo the watcher's store, its next round repeats it.
  needsRevalidation_ = false;
}

void Attachment::settleSwitch() {
  Shared<State>& state = segment_.header().lifecycle.state;
  if (state.get() == State::Switching) {
    if (isStillNamed()) {
      state.swap(State::Switching, State::Ready);
    } else {
      announceMoved(segment_);
    }
  }
  if (state.get() == State::Destroyed) fail(hasMoved(segment_) ? FaultCode::Moved : FaultCode::Gone);
}

bool Attachment::isStillNamed() const noexcept {
  try {
    const os::FileStatus ours = file_.file.status();
    if (!ours.linked) return false;
    const std::optional<os::FileStatus> named = os::statusOf(access_.path);
    return named && named->sameFileAs(ours);
  } catch (const os::SystemError&) {
    return true;  // we may no longer look, as after dropping privileges
  }
}

bool Attachment::checkStillThere() noexcept {
  if (isStillNamed()) return true;
  try {
    const bool switching = segment_.header().lifecycle.state.get() == State::Switching;
    if (!readOnly() && !switching && !file_.file.status().linked) announceDestroyed(segment_);
  } catch (const os::SystemError&) {
    // The others find out for themselves.
  }
  gone_ = true;
  needsRevalidation_ = true;
  return false;
}

bool Attachment::tryTakeSeat(HolderId seat) {
  if (seat == 0) return false;
  const uint32_t index = slotIndexOf(seat);
  if (index >= segment_.geometry().attachments || segment_.slot(index).id.get() != seat) {
    os::unlockByte(file_.file, kFirstSlotByte + index);
    return false;
  }
  if (!os::tryLockByte(file_.file, kFirstSlotByte + index, os::ByteLock::Exclusive)) return false;
  slot_ = &segment_.slot(index);
  id_ = seat;
  return true;
}

void Attachment::introduce(const Caller& caller) {
  // Ids come back when generations wrap, and after a reboot.
  os::fillRandom(&partsSerial_, sizeof partsSerial_);
  slot_->pid.set(os::processId());
  slot_->thread.set(caller.thread);
  for (size_t i = 0; i < kTitleBytes; ++i) slot_->title[i].set(i < caller.title.size() ? caller.title[i] : 0);
}

bool Attachment::tryClaim(uint32_t index) {
  if (!os::tryLockByte(file_.file, kFirstSlotByte + index, os::ByteLock::Exclusive)) return false;
  // Until this store, our lock on the byte makes a dead predecessor look alive.
  Slot& slot = segment_.slot(index);
  slot.id.put(0);
  slot.inside.store(0, std::memory_order_release);
  slot.awaited.set(0);
  return true;
}

void Attachment::claimSlot(const Caller& caller) {
  // Twice round, because a reaper holds a free slot's byte for a moment.
  const uint32_t slots = segment_.geometry().attachments;
  uint32_t tries = 0;
  while (!tryClaim(tries % slots)) {
    if (++tries == 2 * slots) throw Fault{.code = FaultCode::TooManyAttachments, .limit = slots};
  }
  const uint32_t index = tries % slots;
  slot_ = &segment_.slot(index);
  const uint32_t before = slot_->generation.get();
  // A migrator must learn of a handle that cannot follow, even one that has come and gone.
  if (segment_.format() == 1 && slot_->followerGeneration.get() != before)
    segment_.header().migration.olderReleasePid.put(std::max(slot_->pid.get(), 1u));
  const uint32_t generation = before % kMaxGeneration + 1;
  slot_->generation.put(generation);
  slot_->followerGeneration.put(generation);
  if (slot_->hasSeatIn.get() != 0) slot_->hasSeatIn.put(0);
  if (slot_->isLockedOutOf.get() != 0) slot_->isLockedOutOf.put(0);
  id_ = generation << kSlotBits | index;
  introduce(caller);
  slot_->attachedAtMs.set(nowMs());
  for (Relaxed<uint32_t>& sample : slot_->samples) sample.set(0);
  slot_->id.put(id_);
  tryFoldCounters(*this, index);
}

void Attachment::reapDead() {
  for (uint32_t index = 0; index < segment_.geometry().attachments; ++index) {
    if (index == slotIndexOf(id_) || segment_.slot(index).id.get() == 0 || !tryClaim(index)) continue;
    tryFoldCounters(*this, index);
    os::unlockByte(file_.file, kFirstSlotByte + index);
  }
}

bool Attachment::isAlive(HolderId holder) const {
  const uint32_t index = slotIndexOf(holder);
  if (holder == 0 || index >= segment_.geometry().attachments) return false;
  if (!readOnly() && index == slotIndexOf(id_)) return holder == id_;
  return segment_.slot(index).id.get() == holder && os::lockedByOthers(file_.file, kFirstSlotByte + index);
}

int64_t Attachment::timeLeftNs() {
  const int64_t nowNs = os::steadyNs();
  if (deadlineNs_ == 0) deadlineNs_ = nowNs + (shortTimeout_ ? 1 : access_.lockTimeoutMs) * 1'000'000;
  return deadlineNs_ - nowNs;
}

void Attachment::takeSample(uint64_t hash) {
  // About one get in 64, at uneven intervals, so that a loop over a few keys is not seen as one key.
  getsUntilSample_ = 32 + foldedProduct(hash, 0x9e3779b97f4a7c15 * (samplesTaken_ + 1)) % 64;
  if (slot_ != nullptr) slot_->samples[samplesTaken_++ % kSampleCount].set(hashHighOf(hash));
}

}  // namespace shmcache
