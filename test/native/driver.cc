// Threads that use the engine as processes do, each through an attachment of its own.
//
//   driver SEED STEPS      STEPS for each thread in each scenario. A seed fixes the calls, not their
//   interleaving driver canary NAME     must be stopped: see canaries.cc
#include <algorithm>
#include <latch>
#include <thread>

#include "canaries.h"
#include "engine/migration/migrator.h"
#include "worker.h"

namespace shmcache::test {
namespace {

constexpr Scenario kScenarios[] = {
    {.name = "s3fifo", .policy = Policy::S3Fifo, .zones = 8, .keys = 800, .lossless = false},
    {.name = "s3fifo, fewest zones", .policy = Policy::S3Fifo, .zones = 4, .keys = 400, .lossless = false},
    {.name = "fifo", .policy = Policy::Fifo, .zones = 6, .keys = 600, .lossless = false},
    {.name = "s3fifo, with room", .policy = Policy::S3Fifo, .zones = 16, .keys = 64, .lossless = true},
    {.name = "none, and full", .policy = Policy::None, .zones = 6, .keys = 400, .lossless = true},
    {.name = "migrating",
     .policy = Policy::S3Fifo,
     .zones = 16,
     .keys = 64,
     .lossless = true,
     .migrates = true},
};

// To another policy and other buckets each time, with room for everything.
void migrate(const Scenario& scenario, const TemporarySegment& segment, Random& random) {
  Geometry geometry = crampedGeometry(static_cast<Policy>(random.below(3)), scenario.zones + random.below(8));
  geometry.buckets += random.below(200);
  geometry.stripes <<= random.below(2);
  const Attachment handle(segment.access(), {});
  Migrator migrator(handle, {}, geometry, kNewestFormat);
  expect(static_cast<bool>(migrator), "a migrator gives up its role");
  while (!migrator.result()) migrator.step();
  expect(migrator.result()->dropped == 0, "a successor with room drops nothing");
}

template <typename Work>
void expectNoFault(Work work) {
  try {
    work();
  } catch (const Fault& fault) {
    print(fault);
    expect(false, "no call fails in a sound segment");
  }
}

void work(const Scenario& scenario, const TemporarySegment& segment, uint64_t seed, uint64_t steps,
          Ledger& ledger) {
  std::latch start(kWorkers);
  std::latch end(kWorkers);
  std::vector<std::jthread> threads;
  for (uint32_t index = 0; index < kWorkers; ++index) {
    threads.emplace_back([&, index] {
      expectNoFault([&] {
        Worker worker(scenario, segment, ledger, index, Random(seed * kWorkers + index).next());
        start.arrive_and_wait();
        for (uint64_t step = 0; step < steps; ++step) worker.step();
      });
      end.count_down();
    });
  }
  Random random(seed);
  while (scenario.migrates && !end.try_wait()) expectNoFault([&] { migrate(scenario, segment, random); });
}

// A run that never reached what it is for proves nothing.
std::vector<Counter> pathsOf(const Scenario& scenario) {
  using enum Counter;
  std::vector<Counter> paths{hits,      deletes,    invalidations, staleHits,  loads,
                             lockWaits, lockGrants, lockCacheHits, lockRevokes};
  paths.push_back(scenario.migrates ? migrations : reclaims);
  if (scenario.policy == Policy::None) paths.insert(paths.end(), {moves, refusals});
  if (!scenario.lossless) paths.insert(paths.end(), {evictions, clears});
  if (scenario.policy == Policy::S3Fifo && !scenario.migrates) paths.push_back(moves);
  if (scenario.policy == Policy::S3Fifo && !scenario.lossless) paths.push_back(ghostHits);
  return paths;
}

void run(const Scenario& scenario, uint64_t seed, uint64_t steps) {
  constexpr uint32_t kMostRounds = 20;  // on a busy machine the threads may not meet at first
  constexpr uint32_t kFewestMigrations = 8;
  const TemporarySegment segment(crampedGeometry(scenario.policy, scenario.zones));
  const auto total = [&](Counter counter) {
    return sumCounters(Attachment(segment.access(), {}).segment())[static_cast<size_t>(counter)];
  };
  const std::vector<Counter> paths = pathsOf(scenario);
  Ledger ledger(scenario);
  const auto reachedAll = [&] {
    if (scenario.migrates && total(Counter::migrations) < kFewestMigrations) return false;
    // The fewest zones leave no room for a value in parts, and nor does a segment that is full.
    return std::all_of(paths.begin(), paths.end(), total) &&
           (ledger.readsInParts > 0 || scenario.zones == kMinZones || scenario.policy == Policy::None);
  };
  for (uint32_t round = 0; !reachedAll(); ++round) {
    expect(round < kMostRounds, "the run reaches every path");
    work(scenario, segment, seed * kMostRounds + round, steps, ledger);
  }

  Attachment self(segment.access(), {});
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
