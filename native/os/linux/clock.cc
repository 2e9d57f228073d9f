#include "os/clock.h"

#include <time.h>

#include <algorithm>
#include <charconv>
#include <cstdio>
#include <string_view>

namespace shmcache::os {
namespace {

constexpr int64_t kNsPerSecond = 1'000'000'000;

int64_t readNs(clockid_t clock) {
  timespec now{};
  clock_gettime(clock, &now);
  return now.tv_sec * kNsPerSecond + now.tv_nsec;
}

// Not with scanf or strtol, for which glibc 2.38 and later give a binary symbols that older ones lack.
int64_t takeNumber(std::string_view& text) {
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  int64_t number = 0;
  text.remove_prefix(std::from_chars(text.data(), text.data() + text.size(), number).ptr - text.data());
  return number;
}

// A container may shift its boot clock; see time_namespaces(7).
int64_t namespaceShiftNs() {
  FILE* offsets = std::fopen("/proc/self/timens_offsets", "re");
  if (offsets == nullptr) return 0;
  int64_t shiftNs = 0;
  constexpr std::string_view kClock = "boottime";
  for (char line[80]; std::fgets(line, sizeof line, offsets) != nullptr;) {
    std::string_view rest = line;
    if (!rest.starts_with(kClock)) continue;
    rest.remove_prefix(kClock.size());
    shiftNs = takeNumber(rest) * kNsPerSecond;
    shiftNs += takeNumber(rest);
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

}  // namespace shmcache::os
