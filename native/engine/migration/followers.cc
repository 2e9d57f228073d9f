#include "engine/migration/followers.h"

#include "os/liveness.h"

namespace shmcache {
namespace {

[[noreturn]] void refuseFor(FaultCode code, uint32_t pid) { throw Fault{.code = code, .pid = pid}; }

// Whoever is claiming the slot has raised one generation and not yet the other, and a reaper holds its byte
// for a moment. So this looks again for a while. False when the generations differ and the slot is vacant.
bool generationsAgree(const Attachment& migrator, uint32_t index) {
  constexpr int kLooks = 20;
  const Slot& slot = migrator.segment().slot(index);
  for (int looks = 0; looks < kLooks; ++looks) {
    const HolderId id = slot.id.get();  // first, as a claim writes it last
    if (slot.generation.get() == slot.followerGeneration.get()) return true;
    if (!os::lockedByOthers(migrator.file(), kFirstSlotByte + index)) return false;
    if (id != 0 && id == slot.id.get() && looks > 0) break;
    os::sleepNs(1'000'000);
  }
  refuseFor(FaultCode::OlderRelease, slot.pid.get());
}

template <typename Visit>
void forEachOtherHandle(const Attachment& migrator, Visit visit) {
  for (uint32_t index = 0; index < migrator.segment().geometry().attachments; ++index) {
    const Slot& slot = migrator.segment().slot(index);
    if (slot.id.get() != 0 && slot.id.get() != migrator.id()) visit(slot, slot.id.get());
  }
}

}  // namespace

void requireNoOlderRelease(const Attachment& migrator) {
  const Segment& segment = migrator.segment();
  if (segment.format() != 1) return;
  for (uint32_t index = 0; index < segment.geometry().attachments; ++index) {
    Slot& slot = segment.slot(index);
    // Read before the check, so that this cannot vouch for a claim that comes after it.
    const uint32_t twin = slot.followerGeneration.get();
    const uint32_t generation = slot.generation.get();
    if (!generationsAgree(migrator, index)) slot.followerGeneration.swap(twin, generation);
  }
  segment.header().migration.olderReleasePid.put(0);
}

void requireNoOlderReleaseSince(const Attachment& migrator) {
  const Segment& segment = migrator.segment();
  if (segment.format() != 1) return;
  for (uint32_t index = 0; index < segment.geometry().attachments; ++index) {
    const Slot& slot = segment.slot(index);
    if (!generationsAgree(migrator, index) && slot.generation.get() != slot.followerGeneration.get())
      refuseFor(FaultCode::OlderRelease, slot.pid.get());
  }
  // Read last, because a claim writes it before it makes the generations agree.
  if (const uint32_t pid = segment.header().migration.olderReleasePid.get())
    refuseFor(FaultCode::OlderRelease, pid);
}

void requireSlotsWithin(const Attachment& migrator, uint32_t slots) {
  bool fits = slotIndexOf(migrator.id()) < slots;
  forEachOtherHandle(
      migrator, [&](const Slot&, HolderId id) { fits &= slotIndexOf(id) < slots || !migrator.isAlive(id); });
  if (!fits) throw Fault{.code = FaultCode::TooFewSlots, .limit = slots};
}

void requireNoneLockedOut(const Attachment& migrator, uint64_t successorId) {
  forEachOtherHandle(migrator, [&](const Slot& slot, HolderId id) {
    const bool lockedOut = slot.isLockedOutOf.get() == successorId && slot.hasSeatIn.get() != successorId;
    if (lockedOut && migrator.isAlive(id)) refuseFor(FaultCode::CannotFollow, slot.pid.get());
  });
}

bool haveAllAnswered(const Attachment& migrator, uint64_t successorId) {
  bool all = true;
  forEachOtherHandle(migrator, [&](const Slot& slot, HolderId id) {
    all &= slot.hasSeatIn.get() == successorId || slot.isLockedOutOf.get() == successorId ||
           !migrator.isAlive(id);
  });
  return all;
}

}  // namespace shmcache
