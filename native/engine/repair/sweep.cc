#include "engine/repair/sweep.h"

#include "engine/eviction/zone.h"
#include "engine/repair/rebuild.h"
#include "engine/table/changes.h"
#include "engine/table/recording.h"

namespace shmcache {
namespace {

void emptyAll(const Segment& segment) {
  const Layout& at = segment.layout();
  zeroOut(LockKind::Everything, &segment.at<char>(at.buckets), at.zones - at.buckets);
  for (uint32_t index = 0; index < segment.geometry().zones; ++index) resetZone(segment.zone(index), {});
  for (uint32_t index = 0; index < segment.geometry().stripes; ++index) {
    Stripe& stripe = segment.stripe(index);
    stripe.cleared.put(clearMarkAt(stripe.sequence.get() / 2));
  }
}

// With every living writer shut out, a lock that is still held is a dead one's, and the sweep is its repair.
void freeLock(const WordGuard& everything, Lock& lock) {
  if (lock.word.exchange(0, std::memory_order_acq_rel) == 0) return;
  checker::step();
  lock.takeovers.add(1);
  everything.self().count(Counter::recoveries);
}

}  // namespace

void finishSweep(const WordGuard& everything) {
  const Segment& segment = everything.segment();
  auto& recorded = segment.header().everything.sweep;
  const Sweep kind = recorded.get();
  if (kind != Sweep::Clear && kind != Sweep::RepairZones && kind != Sweep::Relink) return;

  if (areChangesMarked(segment)) ChangeMap(segment).fill(UINT64_MAX);
  // Readers find every stripe changing, and queue for the lock.
  for (uint32_t index = 0; index < segment.geometry().stripes; ++index) {
    Stripe& stripe = segment.stripe(index);
    stripe.sequence.beginChange();
    stripe.intent.put({});
    freeLock(everything, stripe.lock);
  }
  for (uint32_t index = 0; index < segment.geometry().zones; ++index)
    freeLock(everything, segment.zone(index).lock);
  freeLock(everything, segment.ring().lock);

  if (kind == Sweep::RepairZones) {
    repairZones(segment);
    recorded.put(Sweep::Relink);
  }
  try {
    kind == Sweep::Clear ? emptyAll(segment) : relinkTable(segment);
  } catch (const Fault&) {
    // Damaged again since the mend, with the old table gone. A sweep must end, or it fails every later one.
    recorded.put(Sweep::Clear);
    emptyAll(segment);
  }

  for (uint32_t index = 0; index < segment.geometry().stripes; ++index)
    segment.stripe(index).sequence.endChange();
  recorded.put(Sweep::None);
}

void sweep(const ExclusiveGuard& everything, Sweep kind) {
  everything.segment().header().everything.sweep.put(kind);
  finishSweep(everything);
}

void clear(Attachment& self) {
  self.beginWrite();
  sweep(ExclusiveGuard(self), Sweep::Clear);
  self.count(Counter::clears);
  recordIfSampled(self, RecordedCall::Clear, Key());  // its hash of 0 is in every sample
}

}  // namespace shmcache
