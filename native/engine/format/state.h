// What a chunk means to callers now, by its expiry and its tags.
#pragma once

#include <algorithm>
#include <cstdint>

#include "engine/format/chunk.h"
#include "engine/format/tags.h"

namespace shmcache {

enum class EntryState : uint8_t {
  Absent,   // no chunk, or no whole one
  Live,     // the only kind that get returns
  Stale,    // expired or invalidated, and still served by fetch
  Expired,  // or invalidated, for good
  Loading,  // a placeholder
  Part,     // of a large value, whose head says the rest
};

inline bool hasValue(EntryState state) { return state == EntryState::Live || state == EntryState::Stale; }

inline constexpr uint64_t kLongAgoMs = 1;

// One reading of a segment's clock, for a pass over many chunks. It stands in for the attachment that read
// it.
class Instant {
 public:
  template <typename Viewer>
  explicit Instant(const Viewer& viewer) : segment_(viewer.segment()), ms_(viewer.nowMs()) {}

  const Segment& segment() const { return segment_; }
  uint64_t nowMs() const { return ms_; }

 private:
  const Segment& segment_;
  uint64_t ms_;
};

inline Invalidation invalidationOf(const Segment& segment, const Chunk& chunk) {
  return chunk.hasTags() ? invalidationOf(segment, TagBlock::of(segment, chunk)) : Invalidation{};
}

// The earlier of a chunk's own expiry and its invalidation; 0 is never.
inline uint64_t expiresAtMsOf(const Chunk& chunk, const Invalidation& invalidation) {
  const uint64_t ownMs = chunk.info().expiresAtMs;
  if (invalidation.kind == Invalidation::Kind::None) return ownMs;
  if (invalidation.kind == Invalidation::Kind::Gone) return kLongAgoMs;
  return ownMs == 0 ? invalidation.staleSinceMs : std::min(ownMs, invalidation.staleSinceMs);
}

// When not even fetch may serve it any more; 0 is never.
inline uint64_t discardAtMsOf(const Chunk& chunk, const Invalidation& invalidation) {
  if (invalidation.kind == Invalidation::Kind::None) return chunk.discardAtMs();
  if (invalidation.kind == Invalidation::Kind::Gone || chunk.staleMs() == 0) return kLongAgoMs;
  return expiresAtMsOf(chunk, invalidation) + chunk.staleMs();
}

inline uint64_t discardAtMsOf(const Segment& segment, const Chunk& chunk) {
  return discardAtMsOf(chunk, invalidationOf(segment, chunk));
}

// For a whole entry. The clock is asked only about one that can expire.
template <typename Viewer>
inline EntryState stateOf(const Chunk& chunk, const Invalidation& invalidation, const Viewer& viewer) {
  const bool valid = invalidation.kind == Invalidation::Kind::None;
  if (valid && chunk.info().expiresAtMs == 0) return EntryState::Live;
  const uint64_t nowMs = viewer.nowMs();
  if (valid && nowMs < chunk.info().expiresAtMs) return EntryState::Live;
  return nowMs < discardAtMsOf(chunk, invalidation) ? EntryState::Stale : EntryState::Expired;
}

template <typename Viewer>
inline EntryState stateOf(const Chunk& chunk, const Viewer& viewer) {
  if (!chunk || !chunk.whole()) return EntryState::Absent;
  if (chunk.type() == ValueType::Placeholder) return EntryState::Loading;
  if (chunk.type() == ValueType::Part) return EntryState::Part;
  return stateOf(chunk, invalidationOf(viewer.segment(), chunk), viewer);
}

}  // namespace shmcache
