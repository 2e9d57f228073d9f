#pragma once

#include <cstddef>
#include <memory>
#include <span>

namespace shmcache {

// Somewhere to put one value: the caller's own area while that is large enough, else the heap.
class Scratch {
 public:
  explicit Scratch(std::span<char> area = {}) : area_(area), data_(area.data()) {}

  // What an earlier call returned is no longer valid.
  char* reserve(size_t bytes) {
    if (bytes <= area_.size()) [[likely]]
      return data_ = area_.data();
    heap_.reset(new char[bytes]);
    return data_ = heap_.get();
  }
  char* data() const { return data_; }
  bool inArea() const { return data_ == area_.data(); }

 private:
  std::span<char> area_;
  char* data_;
  std::unique_ptr<char[]> heap_;
};

}  // namespace shmcache
