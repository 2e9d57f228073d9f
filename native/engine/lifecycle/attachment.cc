#include "engine/lifecycle/attachment.h"

#include "engine/inspect/totals.h"
#include "engine/lifecycle/boot.h"
#include "engine/sync/doorbell.h"
#include "os/liveness.h"
#include "os/machine.h"
#include "os/system_error.h"

namespace shmcache {

Attachment::Attachment(const Access& access, const Caller& caller)
    : access_(access), file_(openSegment(access)) {
  segment_ = Segment(file_.identity, file_.mapping.base(), file_.mapping.base());
  Lifecycle& lifecycle = segment_.header().lifecycle;
  if (lifecycle.state.get() == State::Destroyed) {
    if (!file_.file.status().linked) fail(FaultCode::NotFound);
    if (!access.salvage) corrupt(offsetof(Header, lifecycle), "it is marked as destroyed");
    lifecycle.state.put(State::Ready);
  }
  if (access.readOnly) {
    isFromThisBoot(lifecycle) ? joinThisBoot() : viewEarlierBoot();
    return;
  }
  acquirePresence(file_, segment_, access.lockTimeoutMs);
  joinThisBoot();
  try {
    claimSlot(caller);
    reapDead();
  } catch (...) {
    leave();
    throw;
  }
}

Attachment::~Attachment() {
  if (readOnly()) return;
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
  if (gone_ || lifecycle.state.get() == State::Destroyed) fail(FaultCode::Gone);
  if (!isFromThisBoot(lifecycle)) return;
  joinThisBoot();
  // Should this undo the watcher's store, its next round repeats it.
  needsRevalidation_ = false;
}

bool Attachment::checkStillThere() noexcept {
  try {
    const os::FileStatus ours = file_.file.status();
    if (ours.linked) {
      const std::optional<os::FileStatus> named = os::statusOf(access_.path);
      if (named && named->sameFileAs(ours)) return true;
    } else if (!readOnly()) {
      announceDestroyed(segment_);
    }
  } catch (const os::SystemError&) {
    return true;  // we may no longer look, as after dropping privileges
  }
  gone_ = true;
  needsRevalidation_ = true;
  return false;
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
  const uint32_t generation = slot_->generation.get() % kMaxGeneration + 1;
  slot_->generation.put(generation);
  id_ = generation << kSlotBits | index;
  // Ids come back when generations wrap, and after a reboot.
  os::fillRandom(&partsSerial_, sizeof partsSerial_);
  slot_->pid.set(os::processId());
  slot_->thread.set(caller.thread);
  slot_->attachedAtMs.set(nowMs());
  for (size_t i = 0; i < kTitleBytes; ++i) slot_->title[i].set(i < caller.title.size() ? caller.title[i] : 0);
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
