// What the portable files of this folder need from linux/ or darwin/, which also implement clock.h, futex.h,
// huge_pages.h and part of machine.h. Private to native/os.
#pragma once

#include <sys/stat.h>

#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "os/system_error.h"

namespace shmcache::os {

template <typename Result>
Result checked(Result result, const char* action) {
  if (result < 0) throw SystemError{action, errno};
  return result;
}

namespace kernel {

// Each call fails as a system call does, with -1 and errno.

int statDescriptor(int descriptor, struct stat& status);
// Of a symlink itself.
int statName(const char* path, struct stat& status);

// No later write reaches the disk before what the file holds now.
int flush(int descriptor);

bool isInMemory(int descriptor);
// Whether msync leaves its pages in the drive's cache, which may reorder them.
extern const bool kMsyncNeedsBarrier;

// Gives an empty file that size, and a block for each byte.
int allocate(int descriptor, uint64_t bytes);

// Fails where a file cannot be made without a name, or not given one later.
int openNameless(const char* directory);
// Both fail with EEXIST rather than replace a file.
int linkNameless(int descriptor, const char* path);
int renameExclusive(const char* from, const char* to);

inline constexpr size_t kUuidBytes = 37;  // as text, with its terminator
// For both kernels, which name a boot by a UUID. 0 for any other text.
uint64_t bootIdOf(std::string_view uuid);

}  // namespace kernel
}  // namespace shmcache::os
