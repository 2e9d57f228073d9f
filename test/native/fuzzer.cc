// A libFuzzer target. An input is a program: it picks a segment that has been in use, and then attaches,
// reads, writes, locks, walks, verifies and repairs, with damage in between. The checks:
//
//   always            no signal, no sanitizer's report, no endless loop (libFuzzer's -timeout)
//   until damage      no fault that means damage, and a read gives the latest value or a miss
//   after a repair    verify finds nothing, and at the end the segment works like a new one
#include <fuzzer/FuzzedDataProvider.h>
#include <sanitizer/asan_interface.h>

#include <deque>
#include <map>

#include "engine/sync/named_locks.h"
#include "engine/table/invalidation.h"
#include "engine/table/lease.h"
#include "engine/table/shapes.h"
#include "engine/table/write.h"
#include "support.h"
#include "virtual_time.h"

namespace shmcache::test {
namespace {

constexpr uint32_t kKeys = 96;
constexpr uint32_t kTags = 4;
constexpr int kMostSteps = 64;

using Model = std::map<std::string, std::string>;

std::string nameOf(uint32_t key) { return "k" + std::to_string(key) + std::string(key % 19, '.'); }

std::string namesOf(uint32_t shape) { return nameOf(shape) + std::string(shape, 'n'); }

// A third of the keys have a tag, in every write. Empty for the rest.
std::string tagOf(const std::string& name) {
  return name.size() % 3 == 0 ? "t" + std::to_string(name.size() % kTags) : "";
}

// Format 1 has no tags, shapes or parts.
bool hasFormat2(const Attachment& self) { return self.segment().format() >= 2; }

std::string tagBlockFor(const Attachment& self, const std::string& name) {
  const std::string tags[] = {tagOf(name), name};
  return tags[0].empty() || !hasFormat2(self) ? "" : makeTagBlock(self, tags, tickNow(self));
}

bool setWithTags(Attachment& self, const std::string& name, Content content,
                 const Condition& condition = {}) {
  const std::string tags = tagBlockFor(self, name);
  content.tags = tags;
  return set(self, keyOf(self, name), content, condition);
}

void invalidate(Attachment& self, Model& model, uint32_t number, TagEvent event) {
  if (!hasFormat2(self)) return;
  const std::string tag = "t" + std::to_string(number);
  invalidateTags(self, {&tag, 1}, event);
  std::erase_if(model, [&](const auto& each) { return tagOf(each.first) == tag; });
}

// One object of that shape, as far as the engine reads it.
std::string shapedValue(ShapeId id) {
  return "\x0c\x02" + std::string(reinterpret_cast<const char*>(&id), sizeof id) + "\x01text";
}

// A segment with some of everything in it, to which each run is put back.
class Specimen {
 public:
  Specimen(Policy policy, uint32_t zones, uint32_t writes, uint32_t format = 2)
      : segment_(crampedGeometry(policy, zones), format), file_(openSegment(segment_.access())) {
    use(writes);
    const Layout at = view().layout();
    const uint64_t copyOffset = identityCopyOffset(kMinFileBytes);
    image_.assign(bytes(), at.zonesEnd);
    // Nothing has any business between the zones and the identity's copy.
    ASAN_POISON_MEMORY_REGION(bytes() + at.zonesEnd, copyOffset - at.zonesEnd);
  }

  void restore() const {
    std::memcpy(bytes(), image_.data(), image_.size());
    std::memcpy(bytes() + identityCopyOffset(kMinFileBytes), &file_.identity, sizeof(Identity));
  }

  Access access(bool readOnly, bool salvage) const {
    Access access = segment_.access(readOnly);
    access.salvage = salvage;
    access.lockTimeoutMs = 20;
    return access;
  }
  char* bytes() const { return reinterpret_cast<char*>(file_.mapping.base()); }
  Segment view() const { return {file_.identity, file_.mapping.base(), file_.mapping.base()}; }
  const Model& model() const { return model_; }

 private:
  void use(uint32_t writes) {
    Attachment self(segment_.access(), {});
    Random random(writes);
    Scratch copy;
    for (uint32_t done = 0; done < writes; ++done) {
      const std::string name = nameOf(random.below(kKeys));
      const Key key = keyOf(self, name);
      const std::string& value = model_[name] = std::string(random.below(600), static_cast<char>(done));
      const int64_t ttlMs = random.oneIn(4) ? 1 + random.below(200) : 0;
      setWithTags(self, name,
                  {ValueType::Bytes, value, expiryAfter(self, ttlMs), ttlMs % 2 == 1 ? 100u : 0u});
      if (random.oneIn(3)) get(self, key, copy);
      if (random.oneIn(8)) erase(self, key), model_.erase(name);
      if (random.oneIn(8)) claimLease(self, key, copy);
      if (random.oneIn(40))
        invalidate(self, model_, random.below(kTags), done % 2 ? TagEvent::Gone : TagEvent::Stale);
    }
    acquireNamed(self, "held by the dead", IfBusy::GiveUp);
    if (!hasFormat2(self)) return;
    for (uint32_t shape = 0; shape < 8; ++shape) {
      const std::string name = nameOf(shape);
      model_[name] = shapedValue(shareShape(self, namesOf(shape), 1));
      setWithTags(self, name, {ValueType::Shaped, model_[name]});
    }
    if (self.segment().geometry().zones > kMinZones) storeInTwoZones(self, nameOf(kKeys - 1 - writes % 2));
  }

  void storeInTwoZones(Attachment& self, const std::string& name) {
    const Key key = keyOf(self, name);
    setWithTags(self, name, {ValueType::Bytes, model_[name] = std::string(kMinZoneBytes - name.size(), 'p')});
    expect(peek(self, key, nullptr).partedBytes != 0, "a specimen holds a value in parts");
  }

  const TemporarySegment segment_;
  const SegmentFile file_;
  std::string image_;
  Model model_;
};

const std::deque<Specimen>& specimens() {
  static std::deque<Specimen> all;
  if (all.empty()) {
    all.emplace_back(Policy::S3Fifo, 5, 300);
    all.emplace_back(Policy::Fifo, 4, 150);
    all.emplace_back(Policy::S3Fifo, 4, 12);
    all.emplace_back(Policy::Fifo, 6, 4);
    all.emplace_back(Policy::None, 6, 201);
    all.emplace_back(Policy::S3Fifo, 5, 300, 1);
    all.emplace_back(Policy::Fifo, 4, 12, 1);
  }
  return all;
}

class Run {
 public:
  Run(const Specimen& specimen, FuzzedDataProvider& input)
      : specimen_(specimen), input_(input), model_(specimen.model()) {}

  void step() {
    try {
      const uint32_t action = choose(26);
      if (action < 7) return damage();
      std::optional<Attachment>& self = attachments_[choose(attachments_.size())];
      const bool readOnly = &self == &attachments_.back();
      if (!self || action == 7) self.emplace(specimen_.access(readOnly, !readOnly && choose(2)), Caller{});
      action < 18 ? useKey(*self, action) : useSegment(*self, action);
    } catch (const Fault& fault) {
      const bool refusal =
          fault.code == FaultCode::ReadOnly || fault.code == FaultCode::NotAnInteger ||
          fault.code == FaultCode::Overflow || fault.code == FaultCode::ValueTooLarge ||
          fault.code == FaultCode::TooManyLocks || fault.code == FaultCode::RecorderBusy ||
          fault.code == FaultCode::RecordingNeedsFormat2 ||
          (fault.code == FaultCode::Full && specimen_.view().geometry().policy == Policy::None);
      if (!damaged_ && !refusal) print(fault);
      expect(damaged_ || refusal, "no call fails in a sound segment");
    }
  }

  // Alone, because damage can put a living attachment's name on a lock, and then nobody may take it.
  void finish() {
    for (std::optional<Attachment>& each : attachments_) each.reset();
    if (isLost()) return;
    try {
      Attachment self(specimen_.access(false, true), {});
      static const bool skipsRepair = std::getenv("SHMCACHE_FUZZ_CANARY") != nullptr;
      const std::vector<Problem> found = skipsRepair ? verify(self) : verifyAndRepair(self);
      if (!damaged_) expectSound(found, "calls alone do no damage");
      expectSound(verify(self), "verify finds nothing after a repair");
      expectUsable(self);
    } catch (const Fault& fault) {
      print(fault);
      expect(false, "a repair gives back a usable segment");
    }
  }

 private:
  uint32_t choose(uint64_t options) { return input_.ConsumeIntegralInRange<uint32_t>(0, options - 1); }

  // Both copies of the identity are gone, and with them the secret that places each key.
  bool isLost() const {
    const Identity identity = specimen_.view().identity();
    const auto differsAt = [&](uint64_t offset) {
      return std::memcmp(specimen_.bytes() + offset, &identity, sizeof identity) != 0;
    };
    return differsAt(0) && differsAt(identityCopyOffset(kMinFileBytes));
  }

  // A region first, so that the small ones get their share.
  std::span<char> target() {
    const Segment segment = specimen_.view();
    const Layout& at = segment.layout();
    const auto from = [&](uint64_t start, uint64_t end) {
      const uint64_t offset = start + choose(std::max<uint64_t>(end - start, 1));
      return std::span(specimen_.bytes() + offset, end - offset);
    };
    const uint64_t starts[] = {0,
                               offsetof(Header, lifecycle),
                               offsetof(Header, totals),
                               offsetof(Header, shapes),
                               offsetof(Header, tags),
                               offsetof(Header, recording),
                               at.slots,
                               at.stripes,
                               at.zoneTable,
                               at.namedLocks,
                               at.waiters,
                               at.shapeSlots,
                               at.shapes,
                               at.tags,
                               at.recording,
                               at.buckets,
                               at.ghosts,
                               at.zones,
                               at.zonesEnd};
    const uint32_t regions = std::size(starts) - 1;
    const uint32_t region = choose(regions + 4);
    if (region < regions) return from(starts[region], starts[region + 1]);
    if (region == regions) return from(identityCopyOffset(kMinFileBytes), kMinFileBytes);
    const uint64_t head = segment.target(segment.bucket(choose(segment.geometry().buckets)).get());
    const Chunk chunk = Chunk::tryAt(segment, head);
    if (!chunk) return from(at.zones, at.zonesEnd);
    // The engine acts on a manifest, on tags and on a part's key as it does on a header.
    if (chunk.isHead()) return from(head, head + chunk.bytes());
    if (chunk.hasTags()) return from(head, head + std::min<uint64_t>(chunk.bytes(), 128));
    return from(head, head + kMinChunkBytes + (chunk.type() == ValueType::Part ? sizeof(PartKey) : 0));
  }

  void damage() {
    damaged_ = true;
    const std::span<char> to = target();
    if (to.empty()) return;
    switch (choose(4)) {
      case 0:
        to[0] ^= static_cast<char>(1 << choose(8));
        break;
      case 1:
        input_.ConsumeData(to.data(), std::min<size_t>(to.size(), 1 + choose(16)));
        break;
      case 2:
        std::fill_n(to.begin(), std::min<size_t>(to.size(), 1 << choose(13)), choose(2) ? 0 : '\xff');
        break;
      default:
        // Bytes that mean something elsewhere are the likeliest to be believed.
        const std::span<char> from = target();
        std::memmove(to.data(), from.data(), std::min({to.size(), from.size(), size_t{4} << choose(6)}));
    }
  }

  void store(Attachment& self, const std::string& name) {
    const std::string value(choose(2) ? choose(256) : choose(kMinZoneBytes), static_cast<char>(choose(256)));
    const Content content{ValueType::Bytes, value, expiryAfter(self, choose(4) * 20), choose(2) * 50};
    if (setWithTags(self, name, content, {static_cast<Condition::Kind>(choose(3))})) model_[name] = value;
  }

  void storeShaped(Attachment& self, const std::string& name) {
    const std::string names = namesOf(choose(200));
    const ShapeId id = shareShape(self, names, 1u << choose(13));
    if (id != kNoShape) expect(namesOfShape(self.segment(), id) == names, "a shape's id gives its names");
    const std::string value = shapedValue(id);
    setWithTags(self, name, {ValueType::Shaped, value});
    model_[name] = value;
  }

  void load(Attachment& self, const std::string& name) {
    const Key key = keyOf(self, name);
    Scratch copy;
    const Claim claim = claimLease(self, key, copy, {choose(2) ? 0 : kNoVersion, choose(50)});
    if (claim.outcome == Claim::Outcome::Live || choose(2)) return;
    if (choose(2))
      return void(
          endLoad(self, key, claim.lease, {static_cast<LoadEnd::Reason>(choose(4)), choose(50), name}));
    const std::string value = name + std::string(choose(2) * kMinZoneBytes / 2, 'l');
    const std::string tags = tagBlockFor(self, name);
    if (storeLoaded(self, key, claim.lease, {.type = ValueType::Bytes, .value = value, .tags = tags}))
      model_[name] = value;
  }

  void read(Attachment& self, const std::string& name) {
    const Key key = keyOf(self, name);
    prefetch(self.segment(), {&key, 1});
    Scratch copy;
    const ReadResult result = get(self, key, copy);
    if (damaged_ || !result.live()) return;
    expect(model_.contains(name) && model_[name] == result.value, "a read gives the latest value or a miss");
  }

  void useKey(Attachment& self, uint32_t action) {
    const std::string name = nameOf(choose(kKeys));
    const Key key = keyOf(self, name);
    switch (action) {
      case 8:
        return hasFormat2(self) ? storeShaped(self, name) : store(self, name);
      case 9:
        return store(self, name);
      case 10:
        for (uint32_t each = choose(kKeys); each < kKeys; each += 8) store(self, nameOf(each));
        return;
      case 11:
        erase(self, key);
        return void(model_.erase(name));
      case 12:
        touch(self, key, expiryAfter(self, choose(4) * 20));
        return passTime(choose(100));
      case 13: {
        const std::string tags = tagBlockFor(self, name);
        const int64_t sum =
            increment(self, key, {input_.ConsumeIntegral<int64_t>(), 0, ValueType::Int64, 0, tags});
        return void(model_[name].assign(reinterpret_cast<const char*>(&sum), sizeof sum));
      }
      case 14:
        return load(self, name);
      case 15:
      case 16:
        return lock(self, nameOf(choose(6)));
      default:
        return read(self, name);
    }
  }

  void lock(Attachment& self, const std::string& name) {
    const std::optional<HeldGrant> held =
        acquireNamed(self, name, choose(2) ? IfBusy::Queue : IfBusy::GiveUp);
    if (choose(2)) return;
    if (!held) return withdrawNamed(self, name);
    if (releaseNamed(self, *held) && choose(2)) reenterNamed(self, *held);
  }

  void useSegment(Attachment& self, uint32_t action) {
    switch (action) {
      case 18:
        clear(self);
        return model_.clear();
      case 19: {
        const std::string prefix = "k" + std::to_string(choose(10));
        eraseByPrefix(self, prefix);
        return void(std::erase_if(model_, [&](const auto& each) { return each.first.starts_with(prefix); }));
      }
      case 20:
        for (const std::string& name : allKeys(self)) read(self, name);
        return;
      case 21:
        return inspectAll(self);
      case 24:
        return invalidate(self, model_, choose(kTags), choose(2) ? TagEvent::Gone : TagEvent::Stale);
      case 25:
        renewRecorder(self, {.recordBelow = choose(3) << 23, .withKeys = choose(2) == 1});
        drainEvents(self, [&](const Event& event) {
          expect(event.textBytes <= event.keyBytes, "an event holds no more than its key");
        });
        return choose(4) == 0 ? stopRecorder(self) : void();
      default:
        const std::vector<Problem> found = action == 22 ? verify(self) : verifyAndRepair(self);
        if (!damaged_) expectSound(found, "calls alone do no damage");
    }
  }

  static void expectTagsWork(Attachment& self) {
    const std::string tagged = "tagged";
    setWithTags(self, tagged, {ValueType::Bytes, ""});
    expect(peek(self, keyOf(self, tagged), nullptr).live(), "a repaired segment stores tags");
    invalidateTags(self, {&tagged, 1}, TagEvent::Gone);
    expect(!peek(self, keyOf(self, tagged), nullptr).live(), "a repaired segment invalidates tags");
  }

  // Writes a lap of the ring, so that every zone is reclaimed.
  static void expectUsable(Attachment& self) {
    const std::string value(kMinZoneBytes / 3, 'v');
    const bool evicts = self.segment().geometry().policy != Policy::None;
    if (!evicts) eraseByPrefix(self, "");
    Scratch copy;
    for (uint32_t each = 0; each < 3 * self.segment().geometry().zones; ++each) {
      const std::string name = nameOf(each);
      set(self, keyOf(self, name), {ValueType::Bytes, value});
      expect(get(self, keyOf(self, name), copy).value == value, "a repaired segment stores values");
      if (!evicts && each > 0) erase(self, keyOf(self, nameOf(each - 1)));
    }
    if (hasFormat2(self)) expectTagsWork(self);
    const Key brief = keyOf(self, "brief");
    set(self, brief, {ValueType::Bytes, "", expiryAfter(self, 10)});
    expect(peek(self, brief, nullptr).live(), "an entry lasts its time in a repaired segment");
    passTime(10);
    expect(!peek(self, brief, nullptr).live(), "entries expire in a repaired segment");
    expectSound(verify(self), "a repaired segment stays sound");
  }

  const Specimen& specimen_;
  FuzzedDataProvider& input_;
  Model model_;
  bool damaged_ = false;
  std::array<std::optional<Attachment>, 3> attachments_;  // the last is read-only
};

}  // namespace
}  // namespace shmcache::test

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace shmcache::test;
  FuzzedDataProvider input(data, size);
  const Specimen& specimen = specimens()[input.ConsumeIntegralInRange<size_t>(0, specimens().size() - 1)];
  specimen.restore();
  rewindTime();
  Run run(specimen, input);
  for (int step = 0; step < kMostSteps && input.remaining_bytes() > 0; ++step) run.step();
  run.finish();
  return 0;
}
