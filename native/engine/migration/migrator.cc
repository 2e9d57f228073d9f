#include "engine/migration/migrator.h"

#include <algorithm>

#include "engine/inspect/inspect.h"
#include "engine/migration/followers.h"
#include "engine/sync/doorbell.h"
#include "engine/table/chain.h"
#include "engine/table/changes.h"

namespace shmcache {
namespace {

constexpr int64_t kNsPerMs = 1'000'000;
constexpr int64_t kStepNs = 100 * kNsPerMs;
constexpr size_t kKeysPerBatch = 32;
// So few take a millisecond or two, which is pause enough.
constexpr uint64_t kFewBuckets = 2000;

// A writer may wait for all of these in a row.
constexpr int64_t kLongestWaitForWritersMs = 20;
constexpr int64_t kFirstPauseNs = 15 * kNsPerMs;
constexpr int64_t kLongestPauseNs = 1000 * kNsPerMs;

constexpr int64_t kShortestGapNs = 2 * kNsPerMs;
constexpr int64_t kLongestGapNs = 50 * kNsPerMs;
// Handles that have not answered by then are stopped, or starved. Only holders of named locks are waited for.
constexpr int64_t kWaitForAnswersNs = 200 * kNsPerMs;

SegmentFile openAgain(const Attachment& handle) {
  SegmentFile file = openSegment(handle.access());
  if (!file.file.status().sameFileAs(handle.file().status())) fail(FaultCode::Moved);
  return file;
}

std::vector<std::string> keysInZone(Attachment& self, uint32_t index) {
  self.beginWrite();
  const SharedGuard shared(self);
  const ZoneGuard zone(self, index);
  std::vector<std::string> keys;
  ZoneWalk walk(self.segment(), index);
  while (const Chunk chunk = walk.next()) {
    if (!chunk.frame().dead && !chunk.frame().uncounted) keys.emplace_back(chunk.key());
  }
  return keys;
}

bool isAnyWriterWaiting(const Attachment& self) {
  for (uint32_t index = 0; index < self.segment().geometry().attachments; ++index) {
    const Slot& slot = self.segment().slot(index);
    if (awaitedBy(slot) == LockName{LockKind::Everything} && self.isAlive(slot.id.get())) return true;
  }
  return false;
}

// Tells every call to check where the name leads, and takes that back unless the successor has got it.
class Switching {
 public:
  explicit Switching(Attachment& self) : state_(self.segment().header().lifecycle.state) {
    if (state_.swap(State::Ready, State::Switching)) return;
    self.beginCall();
    corrupt(offsetof(Header, lifecycle), "the segment's state is unknown");
  }
  Switching(const Switching&) = delete;
  ~Switching() { state_.swap(State::Switching, State::Ready); }

 private:
  Shared<State>& state_;
};

}  // namespace

Migrator::Migrator(const Attachment& handle, const Caller& caller, const Geometry& geometry, uint32_t format)
    : caller_(caller),
      geometry_(geometry),
      format_(format),
      self_(handle.access(), caller, openAgain(handle), 0),
      role_(self_),
      sliceNs_(kFirstPauseNs) {
  if (handle.hasFixedClock()) self_.fixClock(handle.nowMs());
  if (!role_) return;
  shared().startedAtMs.set(self_.nowMs());
  shared().successorBytes.set(geometry.fileBytes);
  shared().phase.put(MigrationPhase::Reserving);
}

void Migrator::step() {
  const int64_t endNs = os::steadyNs() + kStepNs;
  do {
    switch (task_) {
      case Task::Reserve:
        return reserve();
      case Task::Rank:
        rankZone();
        break;
      case Task::Copy:
        copyZone();
        break;
      case Task::CatchUp:
        catchUp();
        break;
      case Task::Switch:
        exclusively([&](const ExclusiveGuard& everything) {
          if (tryCopyAllMarked(everything)) trySwitch(everything);
        });
    }
  } while (!result_ && copier_->toRecode().empty() && os::steadyNs() < endNs);
}

void Migrator::reserve() {
  requireNoOlderRelease(self_);
  requireSlotsWithin(self_, geometry_.attachments);
  successor_.emplace(self_, caller_, geometry_, format_);
  copier_.emplace(self_, successor_->builder());
  ranking_.emplace(successor_->builder().segment());
  const bool mayLackRoom = usageOf(self_.segment()).liveBytes > ranking_->capacityBytes() / 4 * 3;
  if (mayLackRoom && geometry_.policy != Policy::None) listZones();
  task_ = Task::Rank;
}

void Migrator::listZones() {
  std::vector<std::pair<uint64_t, uint32_t>> bySerial;
  for (uint32_t index = 0; index < self_.segment().geometry().zones; ++index) {
    const Zone& zone = self_.segment().zone(index);
    if (zone.used.get() != 0) bySerial.emplace_back(zone.serial.get(), index);
  }
  std::sort(bySerial.rbegin(), bySerial.rend());
  for (const auto& [serial, index] : bySerial) zonesLeft_.push_back(index);
}

template <typename Visit>
void Migrator::visitNextZone(Visit visit) {
  const std::vector<std::string> names = keysInZone(self_, zonesLeft_.back());
  zonesLeft_.pop_back();
  std::vector<Key> keys;
  for (const std::string& name : names) keys.emplace_back(self_.segment(), name);
  for (size_t first = 0; first < keys.size(); first += kKeysPerBatch) {
    self_.beginWrite();
    visit(SharedGuard(self_), std::span(keys).subspan(first, std::min(kKeysPerBatch, keys.size() - first)));
  }
}

void Migrator::rankZone() {
  if (zonesLeft_.empty()) return beginCopying();
  visitNextZone([&](const SharedGuard& shared, std::span<const Key> keys) {
    for (const Key& key : keys) {
      const BucketGuard bucket(shared, key.stripe);
      const Chunk chunk = find(self_.segment(), key).chunk;
      if (const EntryState state = stateOf(chunk, self_); hasValue(state))
        ranking_->add(self_.segment(), chunk, state);
    }
  });
}

// From here on, an entry either stays in one of the listed zones as it is, or has its bucket marked.
void Migrator::beginCopying() {
  ChangeMap(self_.segment()).fill(0);
  const Rank cutoff = ranking_->cutoff();
  exclusively([&](const ExclusiveGuard&) {
    self_.segment().header().lifecycle.observers.setBits(kMarkChanges);
    listZones();
    if (cutoff != Rank{}) copier_->dropBelow(cutoff);
    shared().phase.put(MigrationPhase::Copying);
    task_ = Task::Copy;
  });
}

void Migrator::copyZone() {
  if (zonesLeft_.empty()) {
    shared().phase.put(MigrationPhase::CatchingUp);
    task_ = Task::CatchUp;
    return;
  }
  visitNextZone([&](const SharedGuard& guard, std::span<const Key> keys) {
    copier_->copyKeys(guard, keys);
    shared().entriesSeen.add(keys.size());
  });
}

uint64_t Migrator::copyMarked(const SharedGuard& guard, uint32_t word) {
  const ChangeMap changes(self_.segment());
  const uint64_t marks = changes.word(word).get();
  std::vector<uint32_t> buckets;
  changes.forEachBucket(word, marks, [&](uint32_t bucket) { buckets.push_back(bucket); });
  changes.word(word).clearBits(marks);
  try {
    copier_->copyBuckets(guard, buckets);
  } catch (...) {
    changes.word(word).setBits(marks);  // a timeout is tried again
    throw;
  }
  return buckets.size();
}

void Migrator::catchUp() {
  const ChangeMap changes(self_.segment());
  while (lap_.word < changes.words() && changes.word(lap_.word).get() == 0) ++lap_.word;
  if (lap_.word < changes.words()) {
    self_.beginWrite();
    lap_.work += copyMarked(SharedGuard(self_), lap_.word++);
  } else if (lap_.work > kFewBuckets && lap_.hasGained()) {
    lap_.startNext();
  } else {
    stage();
  }
}

void Migrator::stage() {
  successor_->stage();
  shared().successorId.put(successor_->id());
  shared().phase.put(MigrationPhase::Switching);
  ringAll(self_.segment());
  const int64_t endNs = os::steadyNs() + kWaitForAnswersNs;
  while (!haveAllAnswered(self_, successor_->id()) && os::steadyNs() < endNs) os::sleepNs(kNsPerMs / 4);
  lap_ = {};
  task_ = Task::Switch;
}

// A process that is stopped inside a call, or holding a named lock, must not keep the others shut out. So
// this gives up soon, lets them in, and fails only when that has gone on for all of the lock timeout.
template <typename Work>
void Migrator::exclusively(Work work) {
  self_.beginWrite();
  self_.setShortTimeout(true);
  self_.limitWait(kLongestWaitForWritersMs);
  const int64_t startNs = os::steadyNs();
  try {
    work(ExclusiveGuard(self_));
    blockedSinceNs_.reset();
  } catch (const Fault& fault) {
    if (fault.code != FaultCode::LockTimeout && fault.code != FaultCode::HolderIsSilent) throw;
    blockedSinceNs_ = blockedSinceNs_.value_or(startNs);
    if ((os::steadyNs() - *blockedSinceNs_) / kNsPerMs >= self_.lockTimeoutMs()) throw;
  }
  self_.setShortTimeout(false);
  pauseNs_ = std::max(pauseNs_, os::steadyNs() - startNs);
  if (result_) {
    result_->pauseNs = pauseNs_;
  } else if (task_ == Task::Switch || blockedSinceNs_) {
    letWritersIn();
  }
}

// Here a lap's work is its slices. One that has not gained makes them longer, so that a migration always
// ends.
bool Migrator::tryCopyAllMarked(const ExclusiveGuard& everything) {
  const SharedGuard shared(everything);
  const ChangeMap changes(self_.segment());
  const int64_t endNs = os::steadyNs() + sliceNs_;
  ++lap_.work;
  for (uint32_t seen = 0; seen < changes.words(); ++seen, ++lap_.word) {
    if (lap_.word == changes.words()) {
      if (lap_.work >= lap_.workBefore) sliceNs_ = std::min(sliceNs_ / 4 * 5, kLongestPauseNs);
      lap_.startNext();
    }
    if (changes.word(lap_.word).get() == 0) continue;
    if (os::steadyNs() >= endNs) return false;
    copyMarked(shared, lap_.word);
  }
  return copier_->toRecode().empty();
}

void Migrator::trySwitch(const ExclusiveGuard&) {
  self_.limitWait(kLongestWaitForWritersMs);
  const LeafGuard stats(self_, LockKind::Stats);
  const LeafGuard names(self_, LockKind::Names);
  requireNoOlderReleaseSince(self_);
  requireSlotsWithin(self_, geometry_.attachments);
  requireNoneLockedOut(self_, successor_->id());

  const Switching switching(self_);
  const std::vector<CarriedLock> locks = revokeIdleGrants(names);
  for (const CarriedLock& lock : locks) {
    if (lock.holder == 0 || hasSeat(self_.segment(), lock.holder, successor_->id())) continue;
    throw Fault{.code = FaultCode::HolderIsSilent, .pid = describe(self_, lock.holder).pid};
  }
  const uint64_t before = usageOf(self_.segment()).entries;
  const uint64_t copied = usageOf(successor_->builder().segment()).entries;
  const uint64_t dropped = std::min(copier_->dropped(), before - std::min(copied, before));
  successor_->inherit(stats, locks, dropped);
  successor_->takeName();
  announceMoved(self_.segment());
  result_ = {copied, dropped, 0};
}

// Every writer that has waited gets its turn, so that no wait spans two slices.
void Migrator::letWritersIn() const {
  const int64_t endNs = os::steadyNs() + kLongestGapNs;
  os::sleepNs(blockedSinceNs_ ? kLongestGapNs : kShortestGapNs);
  while (isAnyWriterWaiting(self_) && os::steadyNs() < endNs) os::sleepNs(kNsPerMs / 4);
}

}  // namespace shmcache
