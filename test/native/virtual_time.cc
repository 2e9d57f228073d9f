#include "virtual_time.h"

#include <sys/types.h>

#include "os/clock.h"
#include "os/futex.h"
#include "support.h"

namespace shmcache {
namespace {

constexpr int64_t kStartNs = 1'000'000'000'000;
constexpr int64_t kBootedAtWallUs = 1'800'000'000'000'000;

int64_t nowNs = kStartNs;
test::Random chance(0);

}  // namespace

void test::rewindTime() {
  nowNs = kStartNs;
  chance = Random(0);
}

void test::passTime(int64_t ms) { nowNs += ms * 1'000'000; }

int64_t os::bootMs() { return nowNs / 1'000'000; }
int64_t os::steadyNs() { return nowNs; }
int64_t os::wallUs() { return kBootedAtWallUs + nowNs / 1'000; }
void os::sleepNs(int64_t ns) { nowNs += ns; }
void os::futexWait(const std::atomic<uint32_t>&, uint32_t, int64_t timeoutNs) { nowNs += timeoutNs; }
void os::futexWakeOne(const std::atomic<uint32_t>&) {}

extern "C" ssize_t __wrap_getrandom(void* bytes, size_t count, unsigned) {
  for (size_t at = 0; at < count; ++at)
    static_cast<uint8_t*>(bytes)[at] = static_cast<uint8_t>(chance.next());
  return static_cast<ssize_t>(count);
}

}  // namespace shmcache
