#include "os/clock.h"

#include <time.h>

#include <cstdio>
#include <cstring>

namespace shmcache::os {
namespace {

constexpr int64_t kNsPerSecond = 1'000'000'000;

int64_t readNs(clockid_t clock) {
  timespec now{};
  clock_gettime(clock, &now);
  return now.tv_sec * kNsPerSecond + now.tv_nsec;
}

// A container may shift its boot clock; see time_namespaces(7).
int64_t namespaceShiftNs() {
  FILE* offsets = std::fopen("/proc/self/timens_offsets", "re");
  if (offsets == nullptr) return 0;
  int64_t shiftNs = 0;
  char clock[16];
  long long seconds = 0;
  long long nanoseconds = 0;
  while (std::fscanf(offsets, "%15s %lld %lld", clock, &seconds, &nanoseconds) == 3) {
    if (std::strcmp(clock, "boottime") == 0) shiftNs = seconds * kNsPerSecond + nanoseconds;
  }
  std::fclose(offsets);
  return shiftNs;
}

}  // namespace

int64_t bootMs() {
  static const int64_t shiftNs = namespaceShiftNs();
  return (readNs(CLOCK_BOOTTIME) - shiftNs) / 1'000'000;
}

int64_t steadyNs() { return readNs(CLOCK_MONOTONIC); }

int64_t wallUs() { return readNs(CLOCK_REALTIME) / 1'000; }

void sleepNs(int64_t ns) {
  const timespec span{.tv_sec = ns / kNsPerSecond, .tv_nsec = ns % kNsPerSecond};
  nanosleep(&span, nullptr);
}

}  // namespace shmcache::os
