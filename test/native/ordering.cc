// Litmus tests of the engine itself on weak memory: see weak_memory.h.
//
//   ordering SEED RUNS
//
// Each must hold in every run under its own rules, and must break under each of its weaker ones.
#include <deque>

#include "engine/sync/named_locks.h"
#include "engine/table/write.h"
#include "support.h"
#include "weak_memory.h"

namespace shmcache::test {
namespace {

const std::string kOld(24, 'o');
const std::string kNew(24, 'n');
const std::string kLonger(40, 'l');
const std::string kLarge(kMinZoneBytes / 2, 'L');
const std::string kMiss = "miss";

// A segment that holds kOld under "x" and then "y", and an attachment for each thread.
class Stage {
 public:
  Stage() : segment_(crampedGeometry(Policy::S3Fifo, kMinZones)) {
    for (int thread = 0; thread < 3; ++thread) attachments_.emplace_back(segment_.access(), Caller{});
    expect(keyOf(as(0), "x").stripe != keyOf(as(0), "y").stripe, "the two keys share no lock");
    put(0, "x", kOld);
    put(0, "y", kOld);
    image_.assign(memory().begin(), memory().end());
  }

  Attachment& as(int thread) { return attachments_[thread]; }

  void put(int thread, std::string_view key, std::string_view value) {
    set(as(thread), keyOf(as(thread), key), {ValueType::Bytes, value});
  }

  // Takes no lock, not even to warm the entry: that would order things by the way.
  std::string read(int thread, std::string_view key) {
    Scratch copy;
    const ReadResult result = peek(as(thread), keyOf(as(thread), key), &copy);
    return result.live() ? std::string(result.value) : kMiss;
  }

  // A word of the application's, which orders nothing by itself.
  Relaxed<uint64_t>& note() { return as(0).segment().at<Relaxed<uint64_t>>(offsetof(Header, spare)); }

  // False when a call failed, or the segment is unsound afterwards.
  bool run(Threads threads) {
    bool failed = false;
    for (std::function<void()>& thread : threads) {
      thread = [&failed, body = thread] {
        try {
          body();
        } catch (const Fault&) {
          failed = true;
        }
      };
    }
    interleave(memory(), rules_, seed_, threads);
    return !failed && verify(as(0)).empty();
  }

  void reset(Rules rules, uint64_t seed) {
    std::copy(image_.begin(), image_.end(), memory().begin());
    rules_ = rules;
    seed_ = seed;
  }

 private:
  std::span<std::byte> memory() {
    const Segment& segment = as(0).segment();
    return {&segment.at<std::byte>(0), segment.layout().zonesEnd};
  }

  const TemporarySegment segment_;
  std::deque<Attachment> attachments_;
  std::vector<std::byte> image_;
  Rules rules_ = Rules::Cpp;
  uint64_t seed_ = 0;
};

bool overwriteIsWhole(Stage& stage) {
  std::string seen;
  return stage.run({[&] { stage.put(0, "x", kNew); }, [&] { seen = stage.read(1, "x"); }}) &&
         (seen == kOld || seen == kNew);
}

// "y" is on top of its zone, so the next chunk takes its place, under another stripe's sequence.
bool recycledChunkIsNotRead(Stage& stage) {
  std::string seen;
  return stage.run({[&] { erase(stage.as(0), keyOf(stage.as(0), "y")); }, [&] { stage.put(1, "x", kLonger); },
                    [&] { seen = stage.read(2, "y"); }}) &&
         (seen == kOld || seen == kMiss);
}

bool writesAreSeenInOrder(Stage& stage) {
  std::string first;
  std::string second;
  return stage.run({[&] { stage.put(0, "x", kLonger), stage.put(0, "y", kNew); },
                    [&] { second = stage.read(1, "y"), first = stage.read(1, "x"); }}) &&
         (second == kOld || first == kLonger);
}

bool writersOfOneKeyTakeTurns(Stage& stage) {
  return stage.run({[&] { stage.put(0, "x", kLonger); }, [&] { stage.put(1, "x", kNew); }}) &&
         (stage.read(0, "x") == kLonger || stage.read(0, "x") == kNew);
}

bool everythingExcludesWriters(Stage& stage) {
  const auto bump = [&] { stage.note().add(1); };
  return stage.run(
             {[&] { ExclusiveGuard(stage.as(0)), bump(); }, [&] { SharedGuard(stage.as(1)), bump(); }}) &&
         stage.note().get() == 2;
}

bool clearIsWhole(Stage& stage) {
  std::string seen;
  return stage.run({[&] { clear(stage.as(0)); }, [&] { stage.put(1, "x", kLonger); },
                    [&] { seen = stage.read(2, "y"); }}) &&
         (seen == kOld || seen == kMiss) && stage.read(0, "y") == kMiss;
}

// Three zones of the four are in use, so the next large value reclaims the first, where "y" is warm.
bool movedEntryIsNeverMissed(Stage& stage) {
  stage.put(0, "y", kOld);
  for (const char* key : {"1", "2", "3"}) stage.put(0, key, kLarge);
  std::string seen;
  return stage.run({[&] { stage.put(0, "4", kLarge); }, [&] { stage.put(1, "y", kNew); },
                    [&] { seen = stage.read(2, "y"); }}) &&
         (seen == kOld || seen == kNew) && stage.read(0, "y") == kNew &&
         sumCounters(stage.as(0).segment())[static_cast<size_t>(Counter::moves)] > 0;
}

// The release takes no engine lock, so the grant alone carries the order.
bool namedLockOrdersItsHolders(Stage& stage) {
  const HeldGrant cached = *acquireNamed(stage.as(0), "lock", IfBusy::GiveUp);
  releaseNamed(stage.as(0), cached);
  uint64_t entered = 0;
  const auto use = [&](int thread, std::optional<HeldGrant> held) {
    if (!held) return;
    ++entered;
    stage.note().add(1);
    releaseNamed(stage.as(thread), *held);
  };
  return stage.run({[&] { use(0, reenterNamed(stage.as(0), cached) ? std::optional(cached) : std::nullopt); },
                    [&] { use(1, acquireNamed(stage.as(1), "lock", IfBusy::GiveUp)); }}) &&
         stage.note().get() == entered;
}

bool foldedCountsAreSeenOnce(Stage& stage) {
  uint64_t sets = 0;
  const auto fold = [&] { foldCounters(stage.as(0), slotIndexOf(stage.as(0).id())); };
  return stage.run(
             {[&] { fold(), fold(); },
              [&] { sets = sumCounters(stage.as(1).segment())[static_cast<size_t>(Counter::sets)]; }}) &&
         sets == 2;
}

// Store buffering. Each writer reads its own odd sequence back with seq_cst, and so cannot be passed.
bool oneOfTwoWritersSeesTheOther(Stage& stage) {
  std::string x;
  std::string y;
  return stage.run({[&] { stage.put(0, "x", kNew), y = stage.read(0, "y"); },
                    [&] { stage.put(1, "y", kNew), x = stage.read(1, "x"); }}) &&
         (x == kNew || y == kNew);
}

struct Litmus {
  const char* name;
  bool (*holds)(Stage&);
  Rules rules;
  std::vector<Rules> weaker;
};

using enum Rules;
constexpr const char* kRuleNames[] = {"C++", "no seq_cst", "no acquire", "no release", "no fences"};

// A test that needs no seq_cst runs without, which lets its loads see more.
const Litmus kTests[] = {
    {"an overwrite is read whole", overwriteIsWhole, NoSeqCst, {NoFences, NoAcquire, NoRelease}},
    {"a recycled chunk is not read", recycledChunkIsNotRead, NoSeqCst, {NoFences}},
    {"writes are seen in order", writesAreSeenInOrder, NoSeqCst, {NoAcquire, NoRelease}},
    {"writers of one key take turns", writersOfOneKeyTakeTurns, NoSeqCst, {NoAcquire, NoRelease}},
    {"the everything lock excludes writers",
     everythingExcludesWriters,
     Cpp,
     {NoSeqCst, NoAcquire, NoRelease}},
    {"a clear is whole", clearIsWhole, Cpp, {NoSeqCst}},
    {"a moved entry is never missed", movedEntryIsNeverMissed, NoSeqCst, {}},
    {"a named lock orders its holders", namedLockOrdersItsHolders, NoSeqCst, {NoAcquire, NoRelease}},
    {"folded counts are seen once", foldedCountsAreSeenOnce, NoSeqCst, {NoFences}},
    {"one of two writers sees the other", oneOfTwoWritersSeesTheOther, Cpp, {NoSeqCst}},
};

// The number of the first run that breaks it, or 0.
uint64_t firstFailure(Stage& stage, const Litmus& test, Rules rules, uint64_t seed, uint64_t runs) {
  for (uint64_t run = 1; run <= runs; ++run) {
    stage.reset(rules, Random(seed).next() + run);
    if (!test.holds(stage)) return run;
  }
  return 0;
}

}  // namespace
}  // namespace shmcache::test

int main(int count, char** arguments) {
  using namespace shmcache::test;
  expect(count == 3, "usage: ordering SEED RUNS");
  const uint64_t seed = std::stoull(arguments[1]);
  const uint64_t runs = std::stoull(arguments[2]);
  std::setvbuf(stdout, nullptr, _IONBF, 0);
  Stage stage;
  for (const Litmus& test : kTests) {
    std::printf("%s, under %s", test.name, kRuleNames[static_cast<int>(test.rules)]);
    expect(firstFailure(stage, test, test.rules, seed, runs) == 0, test.name);
    for (const Rules rules : test.weaker) {
      const uint64_t run = firstFailure(stage, test, rules, seed, 1'000'000);
      std::printf("; %s breaks it in run %lu", kRuleNames[static_cast<int>(rules)], run);
      expect(run != 0, "weaker rules break it");
    }
    std::printf("\n");
  }
}
