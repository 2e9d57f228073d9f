#include "os/mapping.h"

#include <sys/mman.h>

#include <cerrno>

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
  return {mmap(nullptr, bytes, protection, MAP_SHARED, file.descriptor(), 0), bytes};
}

Mapping Mapping::ofZeros(uint64_t bytes) {
  return {mmap(nullptr, bytes, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0), bytes};
}

void Mapping::flush(uint64_t bytes) const {
  if (msync(base_, bytes, MS_SYNC) != 0) throw SystemError{"flush", errno};
}

}  // namespace shmcache::os
