#include "engine/inspect/totals.h"

namespace shmcache {
namespace {

// Also the whole of the stats lock's repair.
void finishFold(const LeafGuard& stats) {
  const Segment& segment = stats.self().segment();
  Totals& totals = segment.header().totals;
  const FoldState state = totals.state.get();
  if (state.foldedSlot == 0) return;
  if (state.foldedSlot <= segment.geometry().attachments) {
    for (Relaxed<uint64_t>& counter : segment.slot(state.foldedSlot - 1).counters) counter.set(0);
    checker::step();
  }
  totals.state.put({.turn = state.turn, .foldedSlot = 0});
}

}  // namespace

void foldCounters(Attachment& self, uint32_t slotIndex) {
  Totals& totals = self.segment().header().totals;
  const LeafGuard stats(self, LockKind::Stats);
  finishFold(stats);
  const uint64_t turn = totals.state.get().turn;
  const Slot& slot = self.segment().slot(slotIndex);
  // A reader that sees one of these stores also sees that the state has moved on since they were current.
  std::atomic_thread_fence(std::memory_order_release);
  for (uint32_t i = 0; i < kCounterRoom; ++i) {
    totals.counters[(turn + 1) % 2][i].set(totals.counters[turn % 2][i].get() + slot.counters[i].get());
  }
  checker::step();
  totals.state.put({.turn = turn + 1, .foldedSlot = slotIndex + 1u});
  std::atomic_thread_fence(std::memory_order_release);
  finishFold(stats);
}

void tryFoldCounters(Attachment& self, uint32_t slotIndex) {
  try {
    foldCounters(self, slotIndex);
  } catch (const Fault&) {
    // They are summed from where they lie.
  }
}

void copyCounters(const LeafGuard& stats, const Segment& to) {
  finishFold(stats);
  const Segment& from = stats.segment();
  const Totals& totals = from.header().totals;
  auto& copy = to.header().totals.counters[to.header().totals.state.get().turn % 2];
  for (uint32_t i = 0; i < kCounterRoom; ++i)
    copy[i].set(totals.counters[totals.state.get().turn % 2][i].get());
  for (uint32_t index = 0; index < from.geometry().attachments; ++index) {
    const Slot& slot = from.slot(index);
    if (slot.generation.get() == 0) continue;
    if (index < to.geometry().attachments) {
      copyCounters(slot, to.slot(index));
    } else {
      for (uint32_t i = 0; i < kCounterRoom; ++i) copy[i].add(slot.counters[i].get());
    }
  }
}

void copyCounters(const Slot& from, Slot& to) {
  for (uint32_t i = 0; i < kCounterRoom; ++i) to.counters[i].set(from.counters[i].get());
}

CounterValues countersOf(const Slot& slot) {
  CounterValues values{};
  for (size_t i = 0; i < kCounterCount; ++i) values[i] = slot.counters[i].get();
  return values;
}

CounterValues sumCounters(const Segment& segment) {
  constexpr int kTries = 100;  // each failure is another attachment ending meanwhile
  const Totals& totals = segment.header().totals;
  CounterValues sum{};
  for (int tries = 0; tries < kTries; ++tries) {
    const FoldState before = totals.state.get();
    for (size_t i = 0; i < kCounterCount; ++i) sum[i] = totals.counters[before.turn % 2][i].get();
    for (uint32_t index = 0; index < segment.geometry().attachments; ++index) {
      const Slot& slot = segment.slot(index);
      if (slot.generation.get() == 0 || index + 1 == before.foldedSlot) continue;
      for (size_t i = 0; i < kCounterCount; ++i) sum[i] += slot.counters[i].get();
    }
    std::atomic_thread_fence(std::memory_order_acquire);  // pairs with those in foldCounters
    const FoldState after = totals.state.get();
    if (after.turn == before.turn && after.foldedSlot == before.foldedSlot) break;
  }
  return sum;
}

}  // namespace shmcache
