#include "engine/sync/checker.h"

#include <algorithm>
#include <atomic>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <mutex>
#include <utility>

#include "engine/format/key.h"
#include "engine/format/segment.h"

namespace shmcache::checker {
namespace {

struct Held {
  const Segment* segment;
  LockName lock;
  How how;
};

struct Script {
  uint64_t stepsLeft = 0;
  int signal = 0;
  std::string filter;
  std::vector<std::string> taken;
};

thread_local std::vector<Held> held;
thread_local std::vector<std::vector<Held>> heldElsewhere;

// Shared by all threads, because the watcher takes steps too. Never destroyed, as it may take one during
// exit.
Script& script = *new Script;
std::mutex scriptMutex;
std::atomic<bool> scripted = false;
std::atomic<int> journal = -1;

template <typename Test>
bool holds(Test test) {
  return std::any_of(held.begin(), held.end(), test);
}

bool holdsKind(LockKind kind) {
  return holds([&](const Held& each) { return each.lock.kind == kind; });
}

bool holdsEverything() {
  return holds([](const Held& each) { return each.how == How::Exclusive; });
}

void require(bool condition, const char* rule) {
  if (!condition) throw Violation{rule};
}

bool covers(const Held& lock, const void* address) {
  const Segment& segment = *lock.segment;
  const Layout& at = segment.layout();
  const uint64_t offset = segment.offsetOf(address);
  const uint32_t index = lock.lock.index;
  if (lock.lock.kind == LockKind::Zone) {
    return index == (offset >= at.zones ? segment.zoneOf(offset) : (offset - at.zoneTable) / sizeof(Zone));
  }
  // Which bucket guards a chunk is told by its key: see beforeChunkWrite.
  if (lock.lock.kind != LockKind::Bucket || offset >= at.zones) return true;
  if (offset >= at.ghosts) return index == segment.stripeOf((offset - at.ghosts) / sizeof(GhostCell));
  if (offset >= at.buckets) return index == segment.stripeOf((offset - at.buckets) / sizeof(Link));
  return index == (offset - at.stripes) / sizeof(Stripe);
}

}  // namespace

void beforeLock(LockName lock, How how) {
  const LockKind firstForbidden = holdsEverything() ? std::max(lock.kind, LockKind::Stats) : LockKind::Stats;
  require(!holds([&](const Held& each) { return each.lock.kind >= firstForbidden; }),
          "nothing is taken under a leaf lock");
  if (lock.kind >= LockKind::Stats) return;
  if (lock.kind == LockKind::Everything) return require(held.empty(), "everything is taken first, and once");
  require(holdsKind(LockKind::Everything), "everything is taken first, and once");
  require(!holdsKind(lock.kind), "one lock of a kind at a time");
  if (!holds([&](const Held& each) { return each.lock.kind > lock.kind; })) return;
  require(how == How::Trying && lock.kind == LockKind::Bucket, "the order is everything, bucket, ring, zone");
  require(
      holds([](const Held& each) { return each.lock.kind == LockKind::Ring && each.how == How::Blocking; }),
      "a bucket is tried out of order only under the ring");
}

void locked(const Segment& segment, LockName lock, How how) { held.push_back({&segment, lock, how}); }

void unlocked(LockName lock) {
  std::erase_if(held, [&](const Held& each) { return each.lock == lock; });
}

void beforeWrite(LockKind guard, const void* address) {
  if (guard <= LockKind::Zone && holdsEverything()) return;
  require(guard != LockKind::Everything &&
              holds([&](const Held& each) { return each.lock.kind == guard && covers(each, address); }),
          "a write needs the lock that guards it");
}

void beforeChunkWrite(const char* key, uint32_t keyBytes) {
  const auto guardsKey = [&](const Held& each) {
    return each.lock == LockName{LockKind::Bucket, Key::stored(*each.segment, {key, keyBytes}).stripe};
  };
  require(holdsEverything() || holds(guardsKey), "a write to a chunk needs its key's bucket");
}

InPrivateSegment::InPrivateSegment() { heldElsewhere.push_back(std::exchange(held, {})); }

InPrivateSegment::~InPrivateSegment() {
  held = std::move(heldElsewhere.back());
  heldElsewhere.pop_back();
}

void step(Site site) {
  if (!scripted.load(std::memory_order_relaxed)) return;
  const char* slash = std::strrchr(site.file, '/');
  const std::string name =
      std::string(slash != nullptr ? slash + 1 : site.file) + ":" + std::to_string(site.line);
  const std::lock_guard lock(scriptMutex);
  if (name.find(script.filter) == std::string::npos) return;
  script.taken.push_back(name);
  if (journal >= 0) dprintf(journal, "%s\n", name.c_str());
  if (script.stepsLeft != 0 && --script.stepsLeft == 0) std::raise(script.signal);
}

void signalAtStep(uint64_t count, int signal, std::string filter) {
  const std::lock_guard lock(scriptMutex);
  script = Script{count, signal, std::move(filter), {}};
  scripted = true;
}

std::vector<std::string> stepsTaken() {
  const std::lock_guard lock(scriptMutex);
  return script.taken;
}

void journalSteps(int descriptor) { journal = descriptor; }

}  // namespace shmcache::checker
