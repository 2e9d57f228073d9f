#include "worker.h"

#include <algorithm>
#include <thread>

#include "engine/repair/recovery.h"
#include "engine/table/invalidation.h"
#include "engine/table/lease.h"
#include "engine/table/shapes.h"
#include "engine/table/write.h"

namespace shmcache::test {
namespace {

// Keys that anyone writes are numbered past the others.
constexpr uint32_t kContendedKey = 1'000'000;
constexpr uint32_t kLeasedKey = 1'000'001;
constexpr uint32_t kShapeKey = 1'000'100;

// A third of those that may be this large take over half a zone, and so are stored in parts.
constexpr uint32_t kLargestValueBytes = 6000;

// Each key has a tag of its own. So few do not overflow the table, which would cost other keys.
constexpr uint32_t kLosslessTaggedKeys = 64;

// The last character lets a prefix name one key.
std::string nameOf(uint32_t key) { return std::string(key % 23, 'k') + std::to_string(key) + ";"; }

template <typename T>
void raise(std::atomic<T>& word, T least) {
  for (T seen = word.load(kTell); seen < least && !word.compare_exchange_weak(seen, least, kTell);) {
  }
}

// False when a segment that never evicts is full.
template <typename Write>
bool findsRoom(const Scenario& scenario, Write write) {
  try {
    write();
    return true;
  } catch (const Fault& fault) {
    if (fault.code != FaultCode::Full || scenario.policy != Policy::None) throw;
    return false;
  }
}

}  // namespace

std::string valueFor(uint32_t key, uint32_t serial) {
  const uint64_t label = uint64_t{key} << 32 | serial;
  Random random(label);
  std::string value(sizeof label + random.below(random.oneIn(64) ? kLargestValueBytes : 200), '\0');
  for (size_t at = 0; at < value.size(); at += sizeof label) {
    const uint64_t word = at == 0 ? label : random.next();
    std::memcpy(&value[at], &word, std::min(sizeof word, value.size() - at));
  }
  return value;
}

uint32_t checkedSerialIn(std::string_view value, uint32_t key) {
  const uint32_t serial = value.size() < sizeof serial ? 0 : loadUnaligned<uint32_t>(value.data());
  expect(value == valueFor(key, serial), "a read returns no torn or foreign value");
  return serial;
}

Worker::Worker(const Scenario& scenario, const TemporarySegment& segment, Ledger& ledger, uint32_t index,
               uint64_t seed)
    : scenario_(scenario), segment_(segment), ledger_(ledger), index_(index), random_(seed) {
  attach();
}

template <typename Call>
void Worker::following(Call call) {
  for (;;) {
    try {
      return call();
    } catch (const Fault& fault) {
      if (fault.code != FaultCode::Moved || !scenario_.migrates) throw;
    }
    if (self_) follow();
  }
}

void Worker::follow() {
  std::unique_ptr<Attachment> next;
  try {
    Arrival arrival = watcher_->seat().follow(*self_);
    next = std::make_unique<Attachment>(self_->access(), Caller{index_, "worker"}, std::move(arrival.file),
                                        arrival.seat);
  } catch (const Fault& fault) {
    if (fault.code != FaultCode::Moved) throw;
    return;  // the next call tries again
  }
  watcher_.emplace(*next, [] {});
  self_ = std::move(next);
  cachedGrants_ = {};
  resumeGrants(*self_, held_ ? std::span(&*held_, 1) : std::span<HeldGrant>());
}

// A call that throws has changed nothing, so another may take its place.
void Worker::step() {
  following([&] { findsRoom(scenario_, [&] { anyCall(); }); });
}

void Worker::anyCall() {
  const uint32_t percent = random_.below(100);
  if (percent < 35) return read(*self_, anyKey());
  if (percent < 70) return write(ownKey());
  if (percent < 76) return remove(ownKey());
  if (percent < 82) return contend();
  if (percent < 87) return count();
  if (percent < 93) return load();
  if (percent < 94) return share();
  if (percent < 99) return lock();
  rareStep();
}

void Worker::rareStep() {
  switch (random_.below(24)) {
    case 0:
      return clearAll();
    case 1:
      return attach();
    case 2:
      return scan();
    case 3:
      return observe();
    case 4:
      return expectSound(verify(*self_), "verify finds nothing beside running writers");
    case 5:
      // What a repair does, which must harm nobody in a sound segment.
      self_->beginWrite();
      repairShapes(self_->segment());
      return sweep(ExclusiveGuard(*self_), Sweep::RepairZones);
    case 6:
    case 7:
      return record();
    default:
      if (!scenario_.lossless) touch(*self_, keyOf(*self_, nameOf(anyKey())), expiryAfter(*self_, 2));
  }
}

void Worker::attach() {
  watcher_.reset();
  self_.reset();
  following([&] { self_ = std::make_unique<Attachment>(segment_.access(), Caller{index_, "worker"}); });
  watcher_.emplace(*self_, [] {});
  cachedGrants_ = {};
}

// Low keys come up more often, so that some entries earn a move and others do not.
uint32_t Worker::anyKey() { return random_.below(1 + random_.below(scenario_.keys)); }

uint32_t Worker::ownKey() { return anyKey() / kWorkers * kWorkers + index_; }

void Worker::read(Attachment& reader, uint32_t key) {
  const Ledger::Entry& entry = ledger_.entries[key];
  const std::string name = nameOf(key);
  const Key hashed = keyOf(reader, name);
  if (!kLockedReads) prefetch(reader.segment(), {&hashed, 1});
  const uint32_t floor = entry.floor.load(kTell);
  Scratch copy;
  const ReadResult result = get(reader, hashed, copy);
  if (result.live()) {
    expect(checkedSerialIn(result.value, key) >= floor, "a read returns no older, deleted or cleared value");
    if (result.partedBytes != 0) ledger_.readsInParts.fetch_add(1, kTell);
  } else if (scenario_.lossless && key % kWorkers == index_) {
    expect(!entry.present, "a segment with room keeps its keys");
  }
}

void Worker::write(uint32_t key) {
  Ledger::Entry& entry = ledger_.entries[key];
  const std::string value = valueFor(key, ++entry.serial);
  Content content{ValueType::Bytes, value};
  if (!scenario_.lossless && random_.oneIn(4)) {
    content.expiresAtMs = expiryAfter(*self_, 1 + random_.below(5));
    content.staleMs = random_.below(3);
  }
  const bool tagged = (!scenario_.lossless || key < kLosslessTaggedKeys) && random_.oneIn(3);
  const std::string names[] = {nameOf(key), "every key"};
  const std::string tags = tagged ? makeTagBlock(*self_, names, tickNow(*self_)) : "";
  content.tags = tags;
  if (!findsRoom(scenario_, [&] { set(*self_, keyOf(*self_, names[0]), content); })) return;
  entry.present = true;
  entry.tagged = tagged;
  raise(entry.floor, entry.serial);
}

void Worker::remove(uint32_t key) {
  Ledger::Entry& entry = ledger_.entries[key];
  const std::string name = nameOf(key);
  if (entry.tagged) {
    invalidateTags(*self_, {&name, 1}, random_.oneIn(4) ? TagEvent::Stale : TagEvent::Gone);
  } else {
    // A migration may end a delete by prefix half way.
    const bool byPrefix = !scenario_.migrates && random_.oneIn(50);
    const bool erased = byPrefix ? eraseByPrefix(*self_, name) == 1 : erase(*self_, keyOf(*self_, name));
    expect(erased == entry.present || (!erased && !scenario_.lossless), "a delete finds what was stored");
  }
  entry.present = false;
  raise(entry.floor, ++entry.serial);
}

// All write one key, each only if it has not changed since they read it.
void Worker::contend() {
  const std::string name = nameOf(kContendedKey);
  const Key key = keyOf(*self_, name);
  Scratch copy;
  const ReadResult result = get(*self_, key, copy);
  const uint32_t serial = result.live() ? checkedSerialIn(result.value, kContendedKey) : 0;
  const Condition unchanged{result.live() ? Condition::Kind::IfVersion : Condition::Kind::IfAbsent,
                            result.chunk.stamp().version};
  const std::string value = valueFor(kContendedKey, serial + 1);
  if (!set(*self_, key, {ValueType::Bytes, value}, unchanged) || !result.live()) return;
  expect(!set(*self_, key, {ValueType::Bytes, value}, unchanged), "a version matches only once");
}

void Worker::count() {
  const int64_t sum = increment(*self_, keyOf(*self_, kCounterKey), {1, 0, ValueType::Int64, 0});
  const int64_t before = ledger_.increments.fetch_add(1, kTell);
  expect(sum >= 1 && sum <= before + kWorkers, "a counter counts no increment twice");
}

void Worker::load() {
  const std::string name = nameOf(kLeasedKey);
  const Key key = keyOf(*self_, name);
  Scratch copy;
  const Claim claim = claimLease(*self_, key, copy);
  if (claim.result.state == EntryState::Stale) checkedSerialIn(claim.result.value, kLeasedKey);
  expect(claim.outcome != Claim::Outcome::HeldBySelf, "a finished lease is held no more");
  if (claim.outcome != Claim::Outcome::Granted) {
    if (random_.oneIn(4)) erase(*self_, key);
    return;
  }
  raise(ledger_.latestLease, claim.lease);
  for (uint32_t writes = random_.below(8); writes > 0; --writes) write(ownKey());

  const bool superseded = ledger_.latestLease.load(kTell) != claim.lease;
  const std::string value = valueFor(kLeasedKey, random_.below(1000));
  const Content stale{ValueType::Bytes, value, expiryAfter(*self_, -1), 60'000};
  const LoadEnd end{static_cast<LoadEnd::Reason>(random_.below(4)), random_.below(2), "no luck"};
  bool stored = false;
  if (random_.oneIn(2) ||
      !findsRoom(scenario_, [&] { stored = storeLoaded(*self_, key, claim.lease, stale); }))
    stored = endLoad(*self_, key, claim.lease, end);
  expect(!(stored && superseded), "a key has one lease at a time");
}

// All offer the same shapes, of which there are more than the table has room for.
void Worker::share() {
  const std::string names = valueFor(kShapeKey, random_.below(200));
  const ShapeId id = shareShape(*self_, names, 1u << random_.below(13));
  if (id == kNoShape) return;
  expect(namesOfShape(self_->segment(), id) == names, "a shape's id gives its names");
  expect(shareShape(*self_, names, 0) == id, "a shape keeps its id");
}

std::optional<HeldGrant> Worker::tryAcquire(uint32_t name) {
  if (cachedGrants_[name] && reenterNamed(*self_, *cachedGrants_[name])) return cachedGrants_[name];
  const std::string text = "lock " + std::to_string(name);
  if (random_.oneIn(4)) return acquireNamed(*self_, text, IfBusy::GiveUp);
  for (uint32_t tries = 1 + random_.below(50); tries > 0; --tries) {
    if (const std::optional<HeldGrant> held = acquireNamed(*self_, text, IfBusy::Queue)) return held;
    std::this_thread::yield();
  }
  withdrawNamed(*self_, text);
  return std::nullopt;
}

void Worker::lock() {
  const uint32_t name = random_.below(1 + random_.below(kLockNames));
  held_ = tryAcquire(name);
  if (!held_) return;
  Ledger::Protected& section = ledger_.sections[name];
  expect(!std::exchange(section.occupied, true), "a named lock has one holder");
  expect(std::exchange(section.lastToken, held_->token) <= held_->token, "a lock's tokens never fall");
  expect(!held_->previousHolderDied, "a holder that released has not died");
  following([&] { read(*self_, anyKey()); });
  expect(held_->token != 0, "a held lock follows a migration");
  section.occupied = false;
  following([&] {
    cachedGrants_[name] = held_->token != 0 && releaseNamed(*self_, *held_) ? held_ : std::nullopt;
  });
  held_.reset();
}

void Worker::clearAll() {
  if (scenario_.lossless) return;
  std::vector<uint32_t> floors;
  for (const Ledger::Entry& entry : ledger_.entries) floors.push_back(entry.floor.load(kTell));
  clear(*self_);
  Scratch copy;
  for (uint32_t key = 0; key < scenario_.keys; ++key) {
    const std::string name = nameOf(key);
    const ReadResult result = peek(*self_, keyOf(*self_, name), &copy);
    expect(!result.live() || checkedSerialIn(result.value, key) > floors[key], "clear leaves nothing");
  }
}

void Worker::scan() {
  std::vector<std::string> keys = allKeys(*self_);
  std::sort(keys.begin(), keys.end());
  expect(std::adjacent_find(keys.begin(), keys.end()) == keys.end(), "a scan gives no key twice");
  for (uint32_t key = index_; scenario_.lossless && key < scenario_.keys; key += kWorkers) {
    expect(std::binary_search(keys.begin(), keys.end(), nameOf(key)) == ledger_.entries[key].present,
           "a scan gives each lasting key");
  }
}

// The recording stays on until this worker's next turn, or until it attaches anew.
void Worker::record() {
  try {
    renewRecorder(*self_, {.recordBelow = 1 << 23, .withKeys = true});
  } catch (const Fault& fault) {
    if (fault.code != FaultCode::RecorderBusy) throw;
    return;
  }
  drainEvents(*self_, [&](const Event& event) {
    const bool isClear = event.call == static_cast<uint8_t>(RecordedCall::Clear);
    expect(isClear || keyOf(*self_, {event.text, event.textBytes}).hash == event.hash, "an event is whole");
  });
  if (random_.oneIn(4)) stopRecorder(*self_);
}

// A read-only attachment has no way but to race.
void Worker::observe() {
  if (kLockedReads) return;
  Attachment reader(segment_.access(true), {});
  for (int reads = 0; reads < 100; ++reads) read(reader, anyKey());
  inspectAll(reader);
  expectSound(verify(reader), "a read-only verify finds nothing beside running writers");
}

}  // namespace shmcache::test
