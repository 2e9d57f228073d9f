#include "engine/migration/successor.h"

#include <cerrno>

#include "engine/inspect/totals.h"
#include "engine/migration/followers.h"
#include "engine/table/invalidation.h"
#include "os/system_error.h"

namespace shmcache {
namespace {

void giveSlotTo(Slot& slot, const Slot& original) {
  slot.pid.set(original.pid.get());
  slot.thread.set(original.thread.get());
  slot.attachedAtMs.set(original.attachedAtMs.get());
  for (size_t i = 0; i < kTitleBytes; ++i) slot.title[i].set(original.title[i].get());
  slot.id.put(original.id.get());
}

}  // namespace

Successor::Successor(const Attachment& migrator, const Caller& caller, const Geometry& geometry,
                     uint32_t format)
    : migrator_(migrator),
      stagingPath_(stagingPathOf(migrator.access().path, migrator.segment().identity())),
      draft_(directoryOf(stagingPath_), migrator.file().status().mode) {
  const os::FileStatus status = migrator.file().status();
  draft_.giveTo(status.owner, status.group);
  const Segment& from = migrator.segment();
  SegmentFile file = formatSuccessor(draft_, migrator.access(), from.identity(), geometry, format);
  const Segment to(file.identity, file.mapping.base(), file.mapping.base());
  to.header().lifecycle.clockOffsetMs.put(from.header().lifecycle.clockOffsetMs.get());
  to.header().migration.fileId.put(to.header().lifecycle.id.get() | 1);
  to.header().lifecycle.id.put(from.header().lifecycle.id.get());
  // The migrator's own slot is the one that no other handle will want.
  giveSlotTo(to.slot(slotIndexOf(migrator.id())), migrator.slot());
  builder_.emplace(migrator.access(), caller, std::move(file), migrator.id());
  if (migrator.hasFixedClock()) builder_->fixClock(migrator.nowMs());
}

void Successor::stage() {
  const Segment& from = migrator_.segment();
  tagsCopiedThrough_ = from.header().tags.finished.get();
  copyInvalidations(from, *builder_, 0);
  if (!draft_.publish(stagingPath_)) throw os::SystemError{"stage a successor to", EEXIST};
  checker::step();
}

void Successor::inherit(const LeafGuard& stats, std::span<const CarriedLock> locks, uint64_t dropped) {
  const Segment& from = migrator_.segment();
  inheritSlots();
  copyCounters(stats, builder_->segment());

  const checker::InPrivateSegment inSuccessor;
  builder_->count(Counter::evictions, dropped);
  builder_->count(Counter::migrations);
  copyInvalidations(from, *builder_, tagsCopiedThrough_);
  raiseVersions();
  raiseTokens(*builder_, from.header().names.lastToken.get());
  for (const CarriedLock& lock : locks) copyNamedLock(from, lock, *builder_);
}

// Every generation comes along, so that no id comes back.
void Successor::inheritSlots() {
  const Segment& from = migrator_.segment();
  const Segment& to = builder_->segment();
  for (uint32_t index = 0; index < std::min(from.geometry().attachments, to.geometry().attachments);
       ++index) {
    const Slot& original = from.slot(index);
    if (original.generation.get() == 0) continue;
    const HolderId id = original.id.get();  // first, as a claim clears the seat before it writes this
    to.slot(index).generation.put(original.generation.get());
    to.slot(index).followerGeneration.put(to.slot(index).generation.get());
    if (id != 0 && original.hasSeatIn.get() == this->id()) giveSlotTo(to.slot(index), original);
  }
}

// The entries have kept their versions, from whichever stripe.
void Successor::raiseVersions() {
  uint64_t latest = 0;
  for (const Segment* segment : {&migrator_.segment(), &builder_->segment()}) {
    for (uint32_t index = 0; index < segment->geometry().stripes; ++index)
      latest = std::max(latest, segment->stripe(index).sequence.get());
  }
  const ExclusiveGuard everything(*builder_);
  for (uint32_t index = 0; index < builder_->segment().geometry().stripes; ++index)
    builder_->segment().stripe(index).sequence.raiseTo((latest | 1) + 1);
}

void Successor::takeName() {
  if (!migrator_.isStillNamed() || !os::renameFile(stagingPath_, migrator_.access().path))
    fail(FaultCode::Gone);
  checker::step();
}

}  // namespace shmcache
