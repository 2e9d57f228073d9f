#include "engine/repair/verify.h"

#include <algorithm>
#include <cstring>

#include "engine/eviction/zone.h"
#include "engine/repair/rebuild.h"
#include "engine/repair/sweep.h"
#include "engine/sync/named_locks.h"
#include "engine/table/invalidation.h"
#include "engine/table/parts.h"
#include "engine/table/shapes.h"

namespace shmcache {
namespace {

constexpr size_t kMaxProblems = 100;
constexpr uint64_t kMaxToken = (1ull << 53) - 1;  // callers get it as a double

void require(bool condition, uint64_t offset, const char* message) {
  if (!condition) corrupt(offset, message);
}

bool isIdentityAt(const Segment& segment, uint64_t offset) {
  const char* file = reinterpret_cast<const char*>(&segment.header());
  return std::memcmp(file + offset, &segment.identity(), sizeof(Identity)) == 0;
}

// At the end of its range a clock stands still, and nothing expires.
bool isClockInRange(const Attachment& self) { return self.hasFixedClock() || self.nowMs() < kMaxTimeMs / 2; }

void checkHeader(const Attachment& self) {
  const Segment& segment = self.segment();
  const Header& header = segment.header();
  const uint64_t copyOffset = identityCopyOffset(segment.geometry().fileBytes);
  require(isIdentityAt(segment, 0), 0, "the segment's identity has changed");
  require(isIdentityAt(segment, copyOffset), copyOffset, "the copy of the segment's identity has changed");
  const State state = header.lifecycle.state.get();
  require(state == State::Ready || state == State::Switching || state == State::Destroyed,
          offsetof(Header, lifecycle), "the segment's state is unknown");
  require(header.names.lastToken.get() <= kMaxToken, offsetof(Header, names),
          "the lock token is out of range");
  require(header.ring.lastSerial.get() <= kMaxCount, offsetof(Header, ring),
          "the ring's serial is out of range");
  require(isClockInRange(self), offsetof(Header, lifecycle), "the segment's clock is out of range");
}

void checkChain(const Segment& segment, uint32_t bucket, uint64_t sequence,
                std::vector<std::string_view>& keys) {
  require(sequence <= kMaxCount, segment.offsetOf(&segment.stripe(segment.stripeOf(bucket))),
          "a stripe's sequence is out of range");
  keys.clear();
  uint32_t filter = UINT32_MAX;  // what every link so far lets through
  ChainWalk walk(segment, bucket);
  for (;;) {
    const uint64_t linkOffset = segment.offsetOf(&walk.link());
    const uint32_t link = walk.link().get();
    require(segment.target(link) == 0 || Chunk::tryAt(segment, segment.target(link)), linkOffset,
            "a link leads to no chunk");
    filter &= segment.filter(link);
    const Chunk chunk = walk.next();
    if (!chunk) break;
    const uint64_t at = chunk.offset();
    const Key key = Key::stored(segment, chunk.key());
    const uint32_t zoneIndex = segment.zoneOf(at);
    const Zone& zone = segment.zone(zoneIndex);
    require(!chunk.frame().dead, at, "a dead chunk is on a chain");
    if (const char* defect = defectOf(segment, chunk, key)) corrupt(at, defect);
    require(key.bucket == bucket, at, "a chunk is on another key's chain");
    require((filter & key.filterBit) == key.filterBit, at, "a link's filter hides a chunk");
    require(chunk.stamp().version <= sequence / 2, at, "a chunk's version is ahead of its stripe");
    require(at + chunk.bytes() <= segment.zoneStart(zoneIndex) + zone.used.get(), at,
            "a chunk lies above its zone's top");
    const std::optional<PartList> parts = PartList::of(segment, chunk);
    require(!parts || hasAllParts(segment, *parts), at, "a part of a large value is missing");
    require(!parts || hasShapesOf(segment, *parts), at, "an object's shape is lost");
    keys.push_back(chunk.key());
  }
  // Writers may be changing these bytes, and std::sort needs an order that holds still; a heap does not.
  std::make_heap(keys.begin(), keys.end());
  std::sort_heap(keys.begin(), keys.end());
  require(std::adjacent_find(keys.begin(), keys.end()) == keys.end(),
          segment.offsetOf(&segment.bucket(bucket)), "a key is on its chain twice");
}

// While its zone holds still, a chunk can be off its chain for a good reason only under an intent.
bool isOrphan(const Segment& segment, const Chunk& chunk) {
  const Key key = Key::stored(segment, chunk.key());
  const Stripe& stripe = segment.stripe(key.stripe);
  bool orphan = false;
  try {
    return tryRead(stripe,
                   [&](uint64_t) {
                     orphan = stripe.intent.get().bucket == 0 &&
                              !positionOf(segment, key.bucket, chunk.offset()).chunk;
                   }) &&
           orphan;
  } catch (const Fault&) {
    return false;  // the chain's own check reports it
  }
}

void checkZone(const Segment& segment, uint32_t index) {
  const Zone& zone = segment.zone(index);
  const uint64_t at = segment.offsetOf(&zone);
  const ZoneState state = zone.state.get();
  require(queueOf(state) <= Queue::Main, at, "a zone is in an unknown queue");
  require(queueOf(state) != Queue::Free || (zone.used.get() == 0 && !state.sealed), at,
          "a free zone is in use");
  const uint64_t serial = zone.serial.get();  // first, as openZone writes it second
  require(serial <= segment.ring().lastSerial.get(), at, "a zone's serial is ahead of the ring");

  uint32_t entries = 0;
  uint32_t deadBytes = 0;
  Chunk below;
  ZoneWalk walk(segment, index);
  for (; const Chunk chunk = walk.next(); below = chunk) {
    const bool deadBelow = below && below.frame().dead;
    require(chunk.frame().deadBelow == deadBelow, chunk.offset(), "a chunk is wrong about the one below it");
    require(!deadBelow || below.footer().get() == below.bytes(), below.offset(),
            "a dead chunk's footer is wrong");
    if (chunk.frame().dead) {
      deadBytes += chunk.bytes();
    } else {
      entries += !chunk.frame().uncounted;
      require(!isOrphan(segment, chunk), chunk.offset(), "a live chunk is on no chain");
    }
  }
  require(!below || !below.frame().dead || state.sealed, below.offset(), "a dead chunk was not popped");
  require(entries == zone.entries.get() && deadBytes == zone.deadBytes.get(), at,
          "a zone's tallies are wrong");
}

// Without its lock, a zone that writers keep changing cannot be judged, and is passed over.
void checkZoneUnlocked(Attachment& self, uint32_t index) {
  constexpr int kTries = 3;
  const Zone& zone = self.segment().zone(index);
  for (int tries = 0; tries < kTries; ++tries) {
    const uint32_t sequence = zone.sequence.get();
    const ZoneState state = zone.state.get();
    try {
      return checkZone(self.segment(), index);
    } catch (const Fault&) {
      const bool sweeping = self.segment().header().everything.lock.holder() != 0;
      if (zone.sequence.unchangedSince(sequence) && zone.state.get().sealed == state.sealed && !sweeping)
        throw;
    }
  }
}

class Verifier {
 public:
  Verifier(Attachment& self, bool timeoutIsProblem) : self_(self), timeoutIsProblem_(timeoutIsProblem) {}

  std::vector<Problem> run() {
    const Segment& segment = self_.segment();
    const Geometry& geometry = segment.geometry();
    check("header", kNoIndex, [&] { checkHeader(self_); });
    check("shapes", kNoIndex, [&] { checkShapes(segment); });
    check("tags", kNoIndex, [&] { checkTags(self_); });
    if (!self_.readOnly()) takeEachLock();

    std::vector<std::string_view> keys;
    for (uint32_t bucket = 0; bucket < geometry.buckets && !full(); ++bucket) {
      check("bucket", bucket, [&] {
        readConsistently(self_, segment.stripeOf(bucket),
                         [&](uint64_t sequence) { checkChain(segment, bucket, sequence, keys); });
      });
    }
    for (uint32_t zone = 0; zone < geometry.zones && !full(); ++zone) {
      check("zone", zone, [&] {
        if (self_.readOnly()) return checkZoneUnlocked(self_, zone);
        const SharedGuard shared(self_);
        const ZoneGuard guard(self_, zone);
        checkZone(segment, zone);
      });
    }
    return std::move(problems_);
  }

 private:
  static constexpr uint32_t kNoIndex = UINT32_MAX;

  bool full() const { return problems_.size() >= kMaxProblems || stuck_; }

  void takeEachLock() {
    for (uint32_t stripe = 0; stripe < self_.segment().geometry().stripes && !full(); ++stripe) {
      check("bucket lock", stripe, [&] {
        const SharedGuard shared(self_);
        const BucketGuard guard(shared, stripe);
      });
    }
    check("header", kNoIndex, [&] {
      const SharedGuard shared(self_);
      const RingGuard ring(shared);
    });
    for (LockKind leaf : {LockKind::Stats, LockKind::Names, LockKind::Tags}) {
      check("header", kNoIndex, [&] { const LeafGuard guard(self_, leaf); });
    }
  }

  // A part's first defect ends its check: what follows a broken link or frame means nothing.
  template <typename Check>
  void check(const char* part, uint32_t index, Check run) {
    if (full()) return;
    try {
      self_.beginCall();
      run();
    } catch (const Fault& fault) {
      const std::string where = index == kNoIndex ? part : part + (" " + std::to_string(index));
      if (fault.code == FaultCode::Corrupt) return problems_.push_back({where, fault.offset, fault.detail});
      if (fault.code != FaultCode::LockTimeout || !timeoutIsProblem_) throw;
      const uint64_t offset = self_.segment().offsetOf(&lockNamed(self_.segment(), fault.lock));
      problems_.push_back({where, offset, "a lock stays held"});
      stuck_ = true;
    }
  }

  Attachment& self_;
  const bool timeoutIsProblem_;
  bool stuck_ = false;
  std::vector<Problem> problems_;
};

void repairHeader(const ExclusiveGuard& everything) {
  const Segment& segment = everything.segment();
  Header& header = segment.header();
  for (uint64_t offset : {uint64_t{0}, identityCopyOffset(segment.geometry().fileBytes)}) {
    copyIn(LockKind::Everything, &segment.at<char>(offset), &segment.identity(), sizeof(Identity));
  }
  if (const State state = header.lifecycle.state.get(); state != State::Destroyed)
    header.lifecycle.state.swap(state, State::Ready);
  // The true time is lost. From decades on, whatever could expire has.
  if (!isClockInRange(everything.self())) header.lifecycle.clockOffsetMs.put(kMaxTimeMs / 4 - os::bootMs());
  const LeafGuard names(everything.self(), LockKind::Names);
  if (header.names.lastToken.get() > kMaxToken) header.names.lastToken.put(firstTokenNow());
}

}  // namespace

std::vector<Problem> verify(Attachment& self) { return Verifier(self, false).run(); }

std::vector<Problem> verifyAndRepair(Attachment& self) {
  self.beginWrite();
  // Damage can put a living attachment's name on a lock. If it really holds that lock, we time out below.
  std::vector<Problem> problems = Verifier(self, true).run();
  if (problems.empty()) return problems;
  self.beginWrite();
  repairShapes(self.segment());  // first, so that the sweep drops the values of shapes that are lost
  const ExclusiveGuard everything(self);
  sweep(everything, Sweep::RepairZones);
  repairHeader(everything);
  repairTags(everything);
  return problems;
}

}  // namespace shmcache
