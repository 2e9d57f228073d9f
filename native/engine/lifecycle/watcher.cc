#include "engine/lifecycle/watcher.h"

#include "engine/sync/doorbell.h"

namespace shmcache {

Watcher::Watcher(Attachment& attachment, std::function<void()> notify)
    : attachment_(attachment),
      notify_(std::move(notify)),
      bell_(attachment.readOnly() ? privateBell_ : attachment.slot().doorbell),
      thread_(&Watcher::run, this, bell_.load()) {}

Watcher::~Watcher() {
  stopping_ = true;
  ring(bell_);
  thread_.join();
}

void Watcher::run(uint32_t heard) {
  constexpr int64_t kCheckEveryNs = 500'000'000;
  constexpr int64_t kRestInBurstNs = 1'000'000;
  int64_t checkAtNs = os::steadyNs() + kCheckEveryNs;
  bool there = true;
  while (!stopping_) {
    seat_.update(attachment_);
    os::futexWait(bell_, heard, std::max<int64_t>(checkAtNs - os::steadyNs(), 0));
    const uint32_t rung = bell_.load(std::memory_order_acquire);
    if (stopping_) return;
    bool changed = rung != heard;
    heard = rung;
    if (os::steadyNs() >= checkAtNs) {
      checkAtNs = os::steadyNs() + kCheckEveryNs;
      attachment_.restoreId();
      const bool wasThere = std::exchange(there, attachment_.checkStillThere());
      const HolderId migrator =
          attachment_.readOnly() ? 0 : attachment_.segment().header().migration.migrator.get();
      changed |= (wasThere && !there) || (migrator != 0 && !attachment_.isAlive(migrator));
    }
    if (!changed) continue;
    // Rings can come by the thousand. Waking for each would take a core from the thread that has to act on
    // them.
    awaitsAcknowledgement_.exchange(true) ? os::sleepNs(kRestInBurstNs) : notify_();
  }
}

}  // namespace shmcache
