#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>

#include "engine/format/layout.h"

namespace shmcache {

// Gives the memory in which a large value is wanted in the end, which saves copying it twice.
class Lender {
 public:
  // Null when it has none for that type. Either way, what it lent before is no longer in use.
  virtual char* lend(ValueType type, size_t bytes) = 0;

 protected:
  ~Lender() = default;
};

// What a reader wants of an entry with tags.
struct TagCopy {
  bool valueToo = true;
  std::string block = {};
};

// Somewhere to put one value: the caller's own area while that is large enough, else the heap.
class Scratch {
 public:
  explicit Scratch(std::span<char> area = {}, Lender* lender = nullptr) : area_(area), lender_(lender) {}

  // Null unless the reader wants an entry's tags.
  TagCopy* tags() const { return tags_; }
  void copyTagsTo(TagCopy& tags) { tags_ = &tags; }

  // What an earlier call returned is no longer valid.
  char* reserve(size_t bytes) { return reserveFor(ValueType::None, bytes); }

  // The lender may take its time, so the caller holds no lock.
  char* reserveFor(ValueType type, size_t bytes) {
    if (bytes <= area_.size()) [[likely]]
      return area_.data();
    heap_.reset();
    if (char* lent = lender_ != nullptr ? lender_->lend(type, bytes) : nullptr) return lent;
    heap_.reset(new char[bytes]);
    return heap_.get();
  }

 private:
  std::span<char> area_;
  Lender* lender_;
  TagCopy* tags_ = nullptr;
  std::unique_ptr<char[]> heap_;
};

}  // namespace shmcache
