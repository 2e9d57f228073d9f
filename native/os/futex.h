#pragma once

#include <atomic>
#include <cstdint>

namespace shmcache::os {

// Sleeps while `word` holds `expected`, for at most `timeoutNs`. May return early: callers look again.
void futexWait(const std::atomic<uint32_t>& word, uint32_t expected, int64_t timeoutNs);

void futexWakeOne(const std::atomic<uint32_t>& word);

// One turn of a spin loop.
inline void relax() {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("isb" ::: "memory");
#endif
}

}  // namespace shmcache::os
