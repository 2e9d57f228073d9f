#include "os/futex.h"

#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

namespace shmcache::os {
namespace {

// From <linux/futex.h>, which musl systems install apart. Not the _PRIVATE forms: the word is shared.
constexpr int kFutexWait = 0;
constexpr int kFutexWake = 1;

}  // namespace

void futexWait(const std::atomic<uint32_t>& word, uint32_t expected, int64_t timeoutNs) {
  const timespec timeout{.tv_sec = timeoutNs / 1'000'000'000, .tv_nsec = timeoutNs % 1'000'000'000};
  syscall(SYS_futex, &word, kFutexWait, expected, &timeout, nullptr, 0);
}

void futexWakeOne(const std::atomic<uint32_t>& word) {
  syscall(SYS_futex, &word, kFutexWake, 1, nullptr, nullptr, 0);
}

}  // namespace shmcache::os
