#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

#include "os/file.h"

namespace shmcache::os {

class Mapping {
 public:
  Mapping() = default;
  Mapping(Mapping&& other) noexcept { *this = std::move(other); }
  Mapping& operator=(Mapping&& other) noexcept {
    std::swap(base_, other.base_);
    std::swap(bytes_, other.bytes_);
    std::swap(headBytes_, other.headBytes_);
    std::swap(forBarrier_, other.forBarrier_);
    return *this;
  }
  ~Mapping();

  static Mapping ofFile(const File& file, uint64_t bytes, bool writable);
  // Read-only, and backed by no memory.
  static Mapping ofZeros(uint64_t bytes);

  std::byte* base() const { return base_ + headBytes_; }
  // Waits until the first `bytes` are on the disk, if there is one.
  void flush(uint64_t bytes) const;

 private:
  Mapping(void* base, uint64_t bytes);

  std::byte* base_ = nullptr;
  uint64_t bytes_ = 0;
  uint64_t headBytes_ = 0;  // of the range, before the file begins
  File forBarrier_;         // open only where msync is not enough
};

}  // namespace shmcache::os
