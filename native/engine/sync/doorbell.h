// How an attachment is told to look again: a named lock has been offered to it, a migration has news, or the
// segment is destroyed. A ring that is lost with its ringer only delays that, as everyone also looks now and
// then unasked.
#pragma once

#include <atomic>

#include "engine/format/segment.h"
#include "os/futex.h"

namespace shmcache {

inline void ring(std::atomic<uint32_t>& bell) {
  bell.fetch_add(1, std::memory_order_release);  // pairs with the load in Watcher::run
  os::futexWakeOne(bell);
}

inline void ringAll(const Segment& segment) {
  for (uint32_t index = 0; index < segment.geometry().attachments; ++index) {
    if (segment.slot(index).id.get() != 0) ring(segment.slot(index).doorbell);
  }
}

inline void announceDestroyed(const Segment& segment) {
  Shared<State>& state = segment.header().lifecycle.state;
  if (state.get() == State::Destroyed) return;
  state.put(State::Destroyed);
  ringAll(segment);
}

// Its name now leads to its successor.
inline void announceMoved(const Segment& segment) {
  segment.header().migration.phase.put(MigrationPhase::Moved);
  announceDestroyed(segment);
}

inline bool hasMoved(const Segment& segment) {
  return segment.header().migration.phase.get() == MigrationPhase::Moved;
}

}  // namespace shmcache
