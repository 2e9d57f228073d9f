#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

#include "engine/format/layout.h"

namespace shmcache {

// A typed view of a mapped segment. It owns nothing, and trusts only its private copy of the identity.
// Callers bound each index that they read from shared memory.
class Segment {
 public:
  Segment() = default;
  // `body` differs from `header` only for a reader that must see a doubtful segment as empty.
  Segment(const Identity& identity, std::byte* header, std::byte* body)
      : body_(body),
        header_(reinterpret_cast<Header*>(header)),
        layout_(layoutOf(identity.geometry, identity.regions)),
        offsetBits_(std::bit_width(layout_.zonesEnd / kUnitBytes - 1)),
        offsetMask_(static_cast<uint32_t>((1ull << offsetBits_) - 1)),
        identity_(identity) {}

  const Identity& identity() const { return identity_; }
  const Geometry& geometry() const { return identity_.geometry; }
  uint32_t format() const { return identity_.format; }
  const Layout& layout() const { return layout_; }

  template <typename T>
  T& at(uint64_t offset) const {
    return *reinterpret_cast<T*>(body_ + offset);
  }
  uint64_t offsetOf(const void* address) const {
    return reinterpret_cast<uintptr_t>(address) - reinterpret_cast<uintptr_t>(body_);
  }

  Header& header() const { return *header_; }
  Ring& ring() const { return header_->ring; }
  Slot& slot(uint32_t index) const { return element<Slot>(layout_.slots, index); }
  Stripe& stripe(uint32_t index) const { return element<Stripe>(layout_.stripes, index); }
  Zone& zone(uint32_t index) const { return element<Zone>(layout_.zoneTable, index); }
  NamedLock& namedLock(uint32_t index) const { return element<NamedLock>(layout_.namedLocks, index); }
  Waiter& waiter(uint32_t index) const { return element<Waiter>(layout_.waiters, index); }
  TagSet& tagSet(uint32_t index) const { return element<TagSet>(layout_.tags, index); }
  Link& bucket(uint32_t index) const { return element<Link>(layout_.buckets, index); }
  GhostCell& ghost(uint32_t bucket) const { return element<GhostCell>(layout_.ghosts, bucket); }

  uint32_t bucketOf(uint32_t hashHigh) const { return uint64_t{hashHigh} * geometry().buckets >> 32; }
  // The least hashHigh of a bucket. Buckets keep the order of hashes, whatever their number.
  uint64_t firstHashOf(uint32_t bucket) const {
    return ((uint64_t{bucket} << 32) + geometry().buckets - 1) / geometry().buckets;
  }
  uint32_t stripeOf(uint32_t bucket) const { return bucket & (geometry().stripes - 1); }
  uint32_t zoneOf(uint64_t offset) const { return (offset - layout_.zones) / geometry().zoneBytes; }
  uint64_t zoneStart(uint32_t index) const { return layout_.zones + uint64_t{index} * geometry().zoneBytes; }

  // The parts of a Link. The largest files leave no bit for the filter, and every key passes it.
  uint64_t target(uint32_t link) const { return uint64_t{link & offsetMask_} * kUnitBytes; }
  uint32_t filter(uint32_t link) const { return link & ~offsetMask_; }
  uint32_t filterBit(uint8_t hashByte) const {
    return static_cast<uint32_t>(1ull << (offsetBits_ + (hashByte * (32 - offsetBits_) >> 8)));
  }
  static uint32_t linkTo(uint64_t offset, uint32_t filter) {
    return static_cast<uint32_t>(offset / kUnitBytes) | filter;
  }

 private:
  template <typename T>
  T& element(uint64_t region, uint32_t index) const {
    return at<T>(region + uint64_t{index} * sizeof(T));
  }

  std::byte* body_ = nullptr;
  Header* header_ = nullptr;
  Layout layout_{};
  uint32_t offsetBits_ = 0;
  uint32_t offsetMask_ = 0;
  Identity identity_{};
};

}  // namespace shmcache
