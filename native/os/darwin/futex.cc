#include "os/futex.h"

#include <os/os_sync_wait_on_address.h>

namespace shmcache::os {
namespace {

// Neither call writes there.
void* addressOf(const std::atomic<uint32_t>& word) { return const_cast<std::atomic<uint32_t>*>(&word); }

}  // namespace

void futexWait(const std::atomic<uint32_t>& word, uint32_t expected, int64_t timeoutNs) {
  if (timeoutNs <= 0) return;  // the call takes 0 for an error
  os_sync_wait_on_address_with_timeout(addressOf(word), expected, sizeof word, OS_SYNC_WAIT_ON_ADDRESS_SHARED,
                                       OS_CLOCK_MACH_ABSOLUTE_TIME, static_cast<uint64_t>(timeoutNs));
}

void futexWakeOne(const std::atomic<uint32_t>& word) {
  os_sync_wake_by_address_any(addressOf(word), sizeof word, OS_SYNC_WAKE_BY_ADDRESS_SHARED);
}

}  // namespace shmcache::os
