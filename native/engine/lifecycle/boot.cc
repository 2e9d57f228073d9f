#include "engine/lifecycle/boot.h"

#include <algorithm>
#include <cstring>

#include "engine/sync/named_locks.h"
#include "os/clock.h"
#include "os/liveness.h"
#include "os/machine.h"
#include "os/system_error.h"

namespace shmcache {
namespace {

// Tells the checker that no other attachment exists, which is as good as holding every lock.
class SoleAttachment {
 public:
  explicit SoleAttachment(const Segment& segment) {
    checker::locked(segment, {LockKind::Everything}, checker::How::Exclusive);
    checker::locked(segment, {LockKind::Names}, checker::How::Blocking);
  }
  ~SoleAttachment() {
    checker::unlocked({LockKind::Names});
    checker::unlocked({LockKind::Everything});
  }
};

// Within a boot it moves only when the wall clock is set.
int64_t bootedAtWallMs() { return os::wallUs() / 1000 - os::bootMs(); }

bool isSameBootTime(int64_t recordedMs) {
  constexpr int64_t kToleranceMs = 2000;
  const int64_t nowMs = bootedAtWallMs();
  return recordedMs >= nowMs - kToleranceMs && recordedMs <= nowMs + kToleranceMs;
}

void markAsThisBoots(Lifecycle& lifecycle) {
  if (!isSameBootTime(lifecycle.bootedAtWallMs.get())) lifecycle.bootedAtWallMs.put(bootedAtWallMs());
  if (lifecycle.bootId.get() != os::bootId()) lifecycle.bootId.put(os::bootId());
}

void initializeEmpty(Header& header) {
  uint64_t id = 0;
  os::fillRandom(&id, sizeof id);
  header.lifecycle.id.put(id);
  header.lifecycle.clockOffsetMs.put(kClockStartMs - os::bootMs());
  header.names.lastToken.put(firstTokenNow());
}

// The boot is recorded last, so an adopter that is killed leaves the same work to the next.
void adopt(const Segment& segment) {
  Header& header = segment.header();
  const SoleAttachment sole(segment);
  if (wasClosedCleanly(header.lifecycle)) {
    header.lifecycle.clockOffsetMs.put(resumedClockOffsetMs(header.lifecycle));
  } else {
    const uint64_t first = offsetof(Header, everything);
    zeroOut(LockKind::Everything, &segment.at<char>(first), segment.layout().zones - first);
    initializeEmpty(header);
  }
  markAsThisBoots(header.lifecycle);
}

bool tryAcquirePresence(const os::File& file, const Segment& segment) {
  Lifecycle& lifecycle = segment.header().lifecycle;
  if (!os::tryLockByte(file, kPresenceByte, os::ByteLock::Shared)) return false;
  if (isFromThisBoot(file, lifecycle)) {
    markAsThisBoots(lifecycle);
    return true;
  }
  // Two who both waited to upgrade would wait for ever.
  os::unlockByte(file, kPresenceByte);
  if (!os::tryLockByte(file, kPresenceByte, os::ByteLock::Exclusive)) return false;
  if (!isFromThisBoot(file, lifecycle)) adopt(segment);
  return os::tryLockByte(file, kPresenceByte, os::ByteLock::Shared);
}

}  // namespace

void initializeHeader(Header& header) {
  const Segment segment(header.identity, reinterpret_cast<std::byte*>(&header),
                        reinterpret_cast<std::byte*>(&header));
  const SoleAttachment sole(segment);
  initializeEmpty(header);
  markAsThisBoots(header.lifecycle);
  header.lifecycle.state.put(State::Ready);
}

bool isFromThisBoot(const os::File& file, const Lifecycle& lifecycle) {
  const uint64_t recorded = lifecycle.bootId.get();
  const bool hidden = recorded == 0 || os::bootId() == 0;
  if (!hidden && recorded == os::bootId()) return true;
  if (os::lockedByOthers(file, kFirstSlotByte, kMaxAttachments)) return true;
  // Nothing in memory outlives a boot. But a closed segment may have been copied there, and adopting it is
  // harmless.
  if (file.isInMemory()) return hidden || !wasClosedCleanly(lifecycle);
  const int64_t bootedAtMs = lifecycle.bootedAtWallMs.get();
  return hidden && (bootedAtMs == 0 || isSameBootTime(bootedAtMs));
}

int64_t resumedClockOffsetMs(const Lifecycle& lifecycle) {
  const auto bounded = [](int64_t ms) { return std::clamp<int64_t>(ms, 0, kMaxTimeMs); };
  const int64_t downMs = bounded(os::wallUs() / 1000 - bounded(lifecycle.closedAtWallMs.get()));
  return bounded(lifecycle.closedAtMs.get()) + downMs - os::bootMs();
}

void acquirePresence(const SegmentFile& file, const Segment& segment, int64_t timeoutMs) {
  const int64_t deadlineNs = os::steadyNs() + timeoutMs * 1'000'000;
  while (!tryAcquirePresence(file.file, segment)) {
    if (os::steadyNs() >= deadlineNs) fail(FaultCode::Busy);
    os::sleepNs(200'000);
  }
  // The mark must be off the disk before any other page changes there.
  segment.header().lifecycle.closed.put(0);
  file.mapping.flush(sizeof(Header));
}

void releasePresence(const SegmentFile& file, const Segment& segment) noexcept {
  Lifecycle& lifecycle = segment.header().lifecycle;
  try {
    os::unlockByte(file.file, kPresenceByte);
    if (!file.file.status().linked || !os::tryLockByte(file.file, kPresenceByte, os::ByteLock::Exclusive))
      return;
    // Locks that the dead still hold are flushed with their intents, and taken over as on any other day.
    file.mapping.flush(segment.geometry().fileBytes);
    lifecycle.closedAtMs.put(
        static_cast<int64_t>(static_cast<uint64_t>(lifecycle.clockOffsetMs.get()) + os::bootMs()));
    lifecycle.closedAtWallMs.put(os::wallUs() / 1000);
    lifecycle.closed.put(kClosedCleanly);
    file.mapping.flush(sizeof(Header));
  } catch (const os::SystemError&) {
    // Unmarked, the segment opens empty after a reboot, which is safe.
  }
  // Closing the descriptor would not do it while a forked child has yet to exec.
  os::unlockByte(file.file, kPresenceByte);
}

}  // namespace shmcache
