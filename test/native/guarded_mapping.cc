// Takes the place of os/mapping.cc, to make up for what sanitizers cannot see.
//
// ThreadSanitizer knows memory by its address, so all writable mappings of a file are one and the same here.
// AddressSanitizer puts no red zone round a mapping, so each lies between pages that fault.
#include <sys/mman.h>

#include <cerrno>
#include <mutex>
#include <vector>

#include "engine/format/layout.h"
#include "os/mapping.h"
#include "os/system_error.h"

namespace shmcache::os {
namespace {

// As far as the size in a chunk's frame can reach.
constexpr size_t kGuardBytes = kMaxZoneBytes;

struct View {
  uint64_t inode;  // 0 for zeros
  bool writable;
  std::byte* base;
  int users;
};

// Never destroyed, because static objects hold mappings.
std::mutex& mutex = *new std::mutex;
std::vector<View>& views = *new std::vector<View>;

std::byte* map(void* address, uint64_t bytes, int protection, int flags, int descriptor) {
  void* base = mmap(address, bytes, protection, flags, descriptor, 0);
  if (base == MAP_FAILED) throw SystemError{"map", errno};
  return static_cast<std::byte*>(base);
}

std::byte* share(uint64_t inode, bool writable, uint64_t bytes, int flags, int descriptor) {
  const std::lock_guard guard(mutex);
  for (View& view : views) {
    if (inode == 0 || view.inode != inode || view.writable != writable) continue;
    ++view.users;
    return view.base;
  }
  std::byte* base =
      map(nullptr, bytes + 2 * kGuardBytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1) + kGuardBytes;
  map(base, bytes, writable ? PROT_READ | PROT_WRITE : PROT_READ, flags | MAP_FIXED, descriptor);
  views.push_back({inode, writable, base, 1});
  return base;
}

}  // namespace

Mapping::Mapping(void* base, uint64_t bytes) : base_(static_cast<std::byte*>(base)), bytes_(bytes) {}

Mapping::~Mapping() {
  if (base_ == nullptr) return;
  const std::lock_guard guard(mutex);
  for (View& view : views) view.users -= view.base == base_;
  if (std::erase_if(views, [](const View& view) { return view.users == 0; }) > 0) {
    munmap(base_ - kGuardBytes, bytes_ + 2 * kGuardBytes);
  }
}

Mapping Mapping::ofFile(const File& file, uint64_t bytes, bool writable) {
  return {share(file.status().inode, writable, bytes, MAP_SHARED, file.descriptor()), bytes};
}

Mapping Mapping::ofZeros(uint64_t bytes) {
  return {share(0, false, bytes, MAP_PRIVATE | MAP_ANONYMOUS, -1), bytes};
}

void Mapping::flush(uint64_t) const {}

}  // namespace shmcache::os
