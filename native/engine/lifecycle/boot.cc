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

// A new segment's clock reads a day, so that a negative TTL has a past to expire in.
constexpr int64_t kClockStartMs = 24 * 60 * 60 * 1000;

// Tells the checker that no other attachment exists, which is as good as holding every lock.
class Alone {
 public:
  explicit Alone(const Segment& segment) {
    checker::locked(segment, {LockKind::Everything}, checker::How::Exclusive);
    checker::locked(segment, {LockKind::Names}, checker::How::Blocking);
  }
  ~Alone() {
    checker::unlocked({LockKind::Names});
    checker::unlocked({LockKind::Everything});
  }
};

void beginEmpty(Header& header) {
  uint64_t id = 0;
  os::fillRandom(&id, sizeof id);
  header.life.id.put(id);
  header.life.clockOffsetMs.put(kClockStartMs - os::bootMs());
  header.names.lastToken.put(firstTokenNow());
}

// The boot id is written last, so an adopter that is killed leaves the same work to the next.
void adopt(const Segment& segment) {
  Header& header = segment.header();
  const Alone alone(segment);
  if (wasClosedCleanly(header.life)) {
    header.life.clockOffsetMs.put(resumedClockOffsetMs(header.life));
  } else {
    const uint64_t first = offsetof(Header, everything);
    zeroOut(LockKind::Everything, &segment.at<char>(first), segment.layout().zones - first);
    beginEmpty(header);
  }
  header.life.bootId.put(os::bootId());
}

bool tryArrive(const os::File& file, const Segment& segment) {
  Life& life = segment.header().life;
  if (!os::tryLockByte(file, kPresenceByte, os::ByteLock::Shared)) return false;
  if (isFromThisBoot(life)) return true;
  if (os::lockedByOthers(file, kFirstSlotByte, kMaxAttachments)) {
    life.bootId.put(os::bootId());  // others are at work in it, so the id was damaged
    return true;
  }
  // Two who both waited to upgrade would wait for ever.
  os::unlockByte(file, kPresenceByte);
  if (!os::tryLockByte(file, kPresenceByte, os::ByteLock::Exclusive)) return false;
  if (!isFromThisBoot(life)) adopt(segment);
  return os::tryLockByte(file, kPresenceByte, os::ByteLock::Shared);
}

}  // namespace

void beginLife(Header& header) {
  const Segment segment(header.identity, reinterpret_cast<std::byte*>(&header),
                        reinterpret_cast<std::byte*>(&header));
  const Alone alone(segment);
  beginEmpty(header);
  header.life.bootId.put(os::bootId());
  header.life.state.put(State::Ready);
}

bool isFromThisBoot(const Life& life) {
  const uint64_t recorded = life.bootId.get();
  return recorded == os::bootId() || recorded == 0 || os::bootId() == 0;
}

int64_t resumedClockOffsetMs(const Life& life) {
  const auto bounded = [](int64_t ms) { return std::clamp<int64_t>(ms, 0, kMaxTimeMs); };
  const int64_t downMs = bounded(os::wallUs() / 1000 - bounded(life.closedAtWallMs.get()));
  return bounded(life.closedAtMs.get()) + downMs - os::bootMs();
}

void arrive(const SegmentFile& file, const Segment& segment, int64_t patienceMs) {
  const int64_t deadlineNs = os::steadyNs() + patienceMs * 1'000'000;
  while (!tryArrive(file.file, segment)) {
    if (os::steadyNs() >= deadlineNs) fail(FaultCode::Busy);
    os::sleepNs(200'000);
  }
  // The mark must be off the disk before any other page changes there.
  segment.header().life.closed.put(0);
  file.mapping.flush(sizeof(Header));
}

void depart(const SegmentFile& file, const Segment& segment) noexcept {
  Life& life = segment.header().life;
  try {
    os::unlockByte(file.file, kPresenceByte);
    if (!file.file.status().linked || !os::tryLockByte(file.file, kPresenceByte, os::ByteLock::Exclusive))
      return;
    // Locks that the dead still hold are flushed with their intents, and taken over as on any other day.
    file.mapping.flush(segment.geometry().fileBytes);
    life.closedAtMs.put(static_cast<int64_t>(static_cast<uint64_t>(life.clockOffsetMs.get()) + os::bootMs()));
    life.closedAtWallMs.put(os::wallUs() / 1000);
    life.closed.put(kClosedCleanly);
    file.mapping.flush(sizeof(Header));
  } catch (const os::SystemError&) {
    // Unmarked, the segment opens empty after a reboot, which is safe.
  }
  // Closing the descriptor would not do it while a forked child has yet to exec.
  os::unlockByte(file.file, kPresenceByte);
}

}  // namespace shmcache
