#include "os/mapping.h"

#include <sys/mman.h>

#include <cerrno>

#include "os/huge_pages.h"
#include "os/kernel.h"
#include "os/system_error.h"

namespace shmcache::os {

Mapping::Mapping(void* base, uint64_t bytes) : base_(static_cast<std::byte*>(base)), bytes_(bytes) {
  if (base == MAP_FAILED) throw SystemError{"map", errno};
}

Mapping::~Mapping() {
  if (base_ != nullptr) munmap(base_, bytes_);
}

Mapping Mapping::ofFile(const File& file, uint64_t bytes, bool writable) {
  const int protection = writable ? PROT_READ | PROT_WRITE : PROT_READ;
  // Huge pages are mapped as such only at an aligned address, so a range with room to align is reserved
  // first.
  Mapping range = ofZeros(bytes + kHugePageBytes);
  const uint64_t headBytes = -reinterpret_cast<uintptr_t>(range.base_) % kHugePageBytes;
  void* aligned = range.base_ + headBytes;
  if (mmap(aligned, bytes, protection, MAP_SHARED | MAP_FIXED, file.descriptor(), 0) == MAP_FAILED) {
    throw SystemError{"map", errno};
  }
  range.headBytes_ = headBytes;
  if (writable && kernel::kMsyncNeedsBarrier) range.forBarrier_ = file.duplicate();
  return range;
}

Mapping Mapping::ofZeros(uint64_t bytes) {
  return {mmap(nullptr, bytes, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0), bytes};
}

void Mapping::flush(uint64_t bytes) const {
  if (msync(base(), bytes, MS_SYNC) != 0) throw SystemError{"flush", errno};
  if (forBarrier_.descriptor() >= 0) forBarrier_.flush();
}

}  // namespace shmcache::os
