// One thread of the driver: random calls, each checked against what the threads have told each other.
#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <optional>

#include "engine/lifecycle/watcher.h"
#include "engine/sync/named_locks.h"
#include "support.h"

namespace shmcache::test {

inline constexpr uint32_t kWorkers = 4;
inline constexpr uint32_t kLockNames = 6;  // more than the table has slots

#ifdef SHMCACHE_LOCKED_READS
inline constexpr bool kLockedReads = true;
#else
inline constexpr bool kLockedReads = false;
#endif

// Under ThreadSanitizer, the driver's own words must not give the threads an order that the engine lacks.
inline constexpr std::memory_order kTell =
    kLockedReads ? std::memory_order_relaxed : std::memory_order_seq_cst;

struct Scenario {
  const char* name;
  Policy policy;
  uint32_t zones;
  uint32_t keys;
  bool lossless;  // no expiry, no clear and no eviction, so a miss is wrong too
  bool migrates = false;
};

// A value names its key and its serial, and the rest of it follows from those.
std::string valueFor(uint32_t key, uint32_t serial);
uint32_t checkedSerialIn(std::string_view value, uint32_t key);

struct Ledger {
  // Each key has one writer, so its serials rise.
  struct Entry {
    std::atomic<uint32_t> floor = 0;  // no read that begins now may return less
    uint32_t serial = 0;              // its writer's own
    bool present = false;             // its writer's own
    bool tagged = false;              // its writer's own
  };
  // Plain, so that ThreadSanitizer judges the order that a named lock gives.
  struct Protected {
    uint64_t lastToken = 0;
    bool occupied = false;
  };

  explicit Ledger(const Scenario& scenario) : entries(scenario.keys) {}

  std::vector<Entry> entries;
  std::array<Protected, kLockNames> sections;
  std::atomic<uint64_t> latestLease = 0;
  std::atomic<int64_t> increments = 0;
  std::atomic<uint64_t> readsInParts = 0;
};

inline constexpr std::string_view kCounterKey = "counter";

class Worker {
 public:
  Worker(const Scenario& scenario, const TemporarySegment& segment, Ledger& ledger, uint32_t index,
         uint64_t seed);

  void step();

 private:
  void anyCall();
  void attach();
  void follow();
  template <typename Call>
  void following(Call call);
  uint32_t anyKey();
  uint32_t ownKey();
  void read(Attachment& reader, uint32_t key);
  void write(uint32_t key);
  void remove(uint32_t key);
  void contend();
  void count();
  void load();
  void share();
  void lock();
  std::optional<HeldGrant> tryAcquire(uint32_t name);
  void clearAll();
  void scan();
  void record();
  void observe();
  void rareStep();

  const Scenario& scenario_;
  const TemporarySegment& segment_;
  Ledger& ledger_;
  const uint32_t index_;
  Random random_;
  std::unique_ptr<Attachment> self_;
  std::optional<Watcher> watcher_;
  std::array<std::optional<HeldGrant>, kLockNames> cachedGrants_;
  std::optional<HeldGrant> held_;
};

}  // namespace shmcache::test
