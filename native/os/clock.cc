#include "os/clock.h"

#include <time.h>

namespace shmcache::os {

int64_t wallUs() {
  timespec now{};
  clock_gettime(CLOCK_REALTIME, &now);
  return now.tv_sec * 1'000'000 + now.tv_nsec / 1'000;
}

void sleepNs(int64_t ns) {
  const timespec span{.tv_sec = ns / 1'000'000'000, .tv_nsec = ns % 1'000'000'000};
  nanosleep(&span, nullptr);
}

}  // namespace shmcache::os
