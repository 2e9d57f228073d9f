#include "os/clock.h"

#include <time.h>

namespace shmcache::os {

// Unlike Linux's clock of that name, it goes on while the machine sleeps.
int64_t bootMs() { return static_cast<int64_t>(clock_gettime_nsec_np(CLOCK_MONOTONIC_RAW) / 1'000'000); }

// The clock by which futexWait times out.
int64_t steadyNs() { return static_cast<int64_t>(clock_gettime_nsec_np(CLOCK_UPTIME_RAW)); }

}  // namespace shmcache::os
