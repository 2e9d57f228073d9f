// The part of Apple's header of this name that native/os/darwin uses, for compilers that have no macOS SDK.
// The calls are public from macOS 14.4.
#pragma once

#include <os/clock.h>
#include <stddef.h>
#include <stdint.h>

enum os_sync_wait_on_address_flags_t : uint32_t { OS_SYNC_WAIT_ON_ADDRESS_SHARED = 1 };
enum os_sync_wake_by_address_flags_t : uint32_t { OS_SYNC_WAKE_BY_ADDRESS_SHARED = 1 };

extern "C" {
int os_sync_wait_on_address_with_timeout(void* address, uint64_t expected, size_t bytes,
                                         os_sync_wait_on_address_flags_t flags, os_clockid_t clock,
                                         uint64_t timeoutNs);
int os_sync_wake_by_address_any(void* address, size_t bytes, os_sync_wake_by_address_flags_t flags);
}
