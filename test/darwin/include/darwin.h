// Comes before each file of the back end, and adds what Darwin's headers have and Linux's lack.
#pragma once

#include <stdint.h>
#include <sys/types.h>

// Numbers that mean nothing to Linux.
constexpr int F_PREALLOCATE = 0x4442, F_BARRIERFSYNC = 0x4485;
constexpr int _CS_DARWIN_USER_CACHE_DIR = 65538;
constexpr clockid_t CLOCK_UPTIME_RAW = 108;

constexpr unsigned F_ALLOCATEALL = 4, RENAME_EXCL = 4;
constexpr int F_PEOFPOSMODE = 3;

struct fstore_t {
  unsigned fst_flags;
  int fst_posmode;
  off_t fst_offset;
  off_t fst_length;
  off_t fst_bytesalloc;
};

extern "C" {
uint64_t clock_gettime_nsec_np(clockid_t clock);
int renamex_np(const char* from, const char* to, unsigned flags);
}
