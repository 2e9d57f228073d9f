// What the driver and the fuzzer share.
#pragma once

#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>

#include "engine/inspect/inspect.h"
#include "engine/inspect/recorder.h"
#include "engine/inspect/totals.h"
#include "engine/repair/sweep.h"
#include "engine/repair/verify.h"
#include "engine/table/load_hints.h"
#include "engine/table/read.h"
#include "engine/table/scan.h"

namespace shmcache::test {

inline void expect(bool condition, const char* promise) {
  if (condition) return;
  std::fprintf(stderr, "BROKEN: %s\n", promise);
  std::abort();
}

inline void expectSound(const std::vector<Problem>& problems, const char* promise) {
  for (const Problem& problem : problems) {
    std::fprintf(stderr, "%s, byte %lu: %s\n", problem.where.c_str(), problem.offset, problem.message);
  }
  expect(problems.empty(), promise);
}

inline void print(const Fault& fault) {
#define SHMCACHE_FAULT(name) #name,
  constexpr const char* kNames[] = {SHMCACHE_FAULTS(SHMCACHE_FAULT)};
#undef SHMCACHE_FAULT
  std::fprintf(stderr, "%s (%lu) %s\n", kNames[static_cast<int>(fault.code)], fault.offset, fault.detail);
}

// SplitMix64. Unlike the standard distributions, it gives the same numbers with every library.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(seed) {}

  uint64_t next() {
    uint64_t bits = state_ += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
  }
  uint32_t below(uint64_t limit) { return static_cast<uint32_t>(next() % limit); }
  bool oneIn(uint32_t times) { return below(times) == 0; }

 private:
  uint64_t state_;
};

// Small enough that every lock is fought over, every chain is long and the ring turns all the time.
inline Geometry crampedGeometry(Policy policy, uint32_t zones) {
  return {.fileBytes = kMinFileBytes,
          .zoneBytes = kMinZoneBytes,
          .zones = zones,
          .buckets = 61,
          .stripes = 4,
          .attachments = 8,
          .namedLocks = 4,
          .policy = policy,
          .spare = 0};
}

// A new segment in SHMCACHE_DIR, where whoever runs us clears up after a crash.
class TemporarySegment {
 public:
  explicit TemporarySegment(const Geometry& geometry, uint32_t format = 2) {
    static int made = 0;
    const char* directory = std::getenv("SHMCACHE_DIR");
    access_.path = std::string(directory != nullptr ? directory : "/dev/shm") + "/native-test-" +
                   std::to_string(getpid()) + "-" + std::to_string(made++);
    access_.lockTimeoutMs = 30'000;
    expect(createSegment(access_, geometry, 0600, format), "a segment can be created");
  }
  TemporarySegment(const TemporarySegment&) = delete;
  ~TemporarySegment() { unlink(access_.path.c_str()); }

  Access access(bool readOnly = false) const {
    Access access = access_;
    access.readOnly = readOnly;
    return access;
  }

 private:
  Access access_;
};

inline std::vector<std::string> allKeys(Attachment& self) {
  std::vector<std::string> keys;
  for (uint64_t hash = 0; hash < kEndOfScan;) {
    std::vector<std::string> batch;
    hash = scanKeys(self, hash, "", batch);
    keys.insert(keys.end(), batch.begin(), batch.end());
  }
  return keys;
}

// All that the monitor reads.
inline void inspectAll(const Attachment& self) {
  const Segment& segment = self.segment();
  std::vector<ChunkView> chunks;
  for (uint32_t zone = 0; zone < segment.geometry().zones; ++zone) viewZone(self, zone, chunks);
  for (uint32_t bucket = 0; bucket < segment.geometry().buckets; ++bucket) viewChain(self, bucket, chunks);
  for (const LockView& lock : heldLocks(segment)) describe(self, lock.holder);
  for (const NamedLockView& lock : namedLocks(segment)) describe(self, lock.owner);
  for (uint32_t slot = 0; slot < segment.geometry().attachments; ++slot) awaitedBy(segment.slot(slot));
  contendedLocks(segment, 4);
  hotKeys(self, 4);
  loadsInFlight(self);
  recorderOf(self);
  usageOf(segment);
  sumCounters(segment);
}

}  // namespace shmcache::test
