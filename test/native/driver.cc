// Threads that use the engine as processes do, each through an attachment of its own.
//
//   driver SEED STEPS      STEPS for each thread in each scenario. A seed fixes the calls, not their
//   interleaving driver canary NAME     must be stopped: see canaries.cc
#include <algorithm>
#include <latch>
#include <thread>

#include "canaries.h"
#include "worker.h"

namespace shmcache::test {
namespace {

constexpr Scenario kScenarios[] = {
    {.name = "s3fifo", .policy = Policy::S3Fifo, .zones = 8, .keys = 800, .lossless = false},
    {.name = "s3fifo, fewest zones", .policy = Policy::S3Fifo, .zones = 4, .keys = 400, .lossless = false},
    {.name = "fifo", .policy = Policy::Fifo, .zones = 6, .keys = 600, .lossless = false},
    {.name = "s3fifo, with room", .policy = Policy::S3Fifo, .zones = 16, .keys = 64, .lossless = true},
};

void work(const Scenario& scenario, const TemporarySegment& segment, uint64_t seed, uint64_t steps,
          Ledger& ledger) {
  std::latch start(kWorkers);
  std::vector<std::jthread> threads;
  for (uint32_t index = 0; index < kWorkers; ++index) {
    threads.emplace_back([&, index] {
      try {
        Worker worker(scenario, segment, ledger, index, Random(seed * kWorkers + index).next());
        start.arrive_and_wait();
        for (uint64_t step = 0; step < steps; ++step) worker.step();
      } catch (const Fault& fault) {
        print(fault);
        expect(false, "no call fails in a sound segment");
      }
    });
  }
}

// A run that never reached what it is for proves nothing.
std::vector<Counter> pathsOf(const Scenario& scenario) {
  using enum Counter;
  std::vector<Counter> paths{hits,      deletes,    reclaims,      staleHits,  loads,
                             lockWaits, lockGrants, lockCacheHits, lockRevokes};
  if (!scenario.lossless) paths.insert(paths.end(), {evictions, clears});
  if (scenario.policy == Policy::S3Fifo) paths.push_back(moves);
  if (scenario.policy == Policy::S3Fifo && !scenario.lossless) paths.push_back(ghostHits);
  return paths;
}

void run(const Scenario& scenario, uint64_t seed, uint64_t steps) {
  constexpr uint32_t kMostRounds = 20;  // on a busy machine the threads may not meet at first
  const TemporarySegment segment(crampedGeometry(scenario.policy, scenario.zones));
  Attachment self(segment.access(), {});
  const auto total = [&](Counter counter) {
    return sumCounters(self.segment())[static_cast<size_t>(counter)];
  };
  const std::vector<Counter> paths = pathsOf(scenario);
  Ledger ledger(scenario);
  const auto reachedAll = [&] {
    // The fewest zones leave no room for a value in parts.
    return std::all_of(paths.begin(), paths.end(), total) &&
           (ledger.readsInParts > 0 || scenario.zones == kMinZones);
  };
  for (uint32_t round = 0; !reachedAll(); ++round) {
    expect(round < kMostRounds, "the run reaches every path");
    work(scenario, segment, seed * kMostRounds + round, steps, ledger);
  }

  expectSound(verify(self), "the segment is sound at the end");
  expect(total(Counter::recoveries) == 0, "no lock is taken from a living holder");
  if (scenario.lossless) {
    Scratch copy;
    const ReadResult sum = peek(self, keyOf(self, kCounterKey), &copy);
    expect(sum.live() && loadUnaligned<int64_t>(sum.value.data()) == ledger.increments,
           "no increment is lost");
  }
  std::printf("%s:", scenario.name);
  for (const Counter path : paths)
    std::printf(" %lu %s", total(path), kCounters[static_cast<size_t>(path)].name);
  std::printf(" %lu reads in parts\n", ledger.readsInParts.load());
}

}  // namespace
}  // namespace shmcache::test

int main(int count, char** arguments) {
  using namespace shmcache::test;
  expect(count == 3, "usage: driver SEED STEPS, or driver canary NAME");
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  if (std::string_view(arguments[1]) == "canary") {
    runCanary(arguments[2]);
    return 0;
  }
  for (const Scenario& scenario : kScenarios)
    run(scenario, std::stoull(arguments[1]), std::stoull(arguments[2]));
}
