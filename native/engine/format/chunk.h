#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <string_view>

#include "engine/fault.h"
#include "engine/format/segment.h"

namespace shmcache {

inline bool isEntry(ValueType type) { return type != ValueType::Placeholder && type != ValueType::Part; }

// An extension's last two words.
struct Lease {
  uint32_t word = 0;
  Delay deadline = 0;

  HolderId holder() const { return word & kRetryLater ? 0 : word; }
};

// What a write stores under a key.
struct Content {
  ValueType type;
  std::string_view value;
  uint64_t expiresAtMs = 0;
  uint64_t staleMs = 0;
  Lease lease = {};

  bool extended() const { return staleMs != 0 || lease.word != 0 || type == ValueType::Placeholder; }
  uint64_t bytesUnder(std::string_view key) const {
    return sizeof(ChunkHeader) + key.size() + value.size() + (extended() ? sizeof(Extension) : 0);
  }
  uint64_t allocationUnder(std::string_view key) const {
    return roundUp(std::max<uint64_t>(bytesUnder(key), kMinChunkBytes + key.size()), kUnitBytes);
  }
};

// A snapshot of a chunk's header. Whatever bytes it was made from, all that it points to lies within the
// zones: a reader without a lock, and anyone in a damaged segment, may be looking at garbage.
class Chunk {
 public:
  Chunk() = default;

  // Empty when the bytes at `offset` cannot be a chunk.
  static Chunk tryAt(const Segment& segment, uint64_t offset) {
    const Layout& layout = segment.layout();
    if (offset < layout.zones || offset + kMinChunkBytes > layout.zonesEnd) return {};
    Chunk chunk(segment.at<ChunkHeader>(offset), offset);
    const bool fits = chunk.bytes() <= segment.geometry().zoneBytes &&
                      offset + chunk.bytes() <= layout.zonesEnd &&
                      chunk.stamp().keyBytes + kMinChunkBytes <= chunk.bytes();
    return fits ? chunk : Chunk{};
  }

  static Chunk at(const Segment& segment, uint64_t offset) {
    Chunk chunk = tryAt(segment, offset);
    if (!chunk) corrupt(offset, "a chunk lies outside the zones, or has impossible sizes");
    return chunk;
  }

  explicit operator bool() const { return header_ != nullptr; }
  ChunkHeader& header() const { return *header_; }
  uint64_t offset() const { return offset_; }
  uint32_t bytes() const { return frame().units * kUnitBytes; }
  Frame frame() const { return std::bit_cast<Frame>(static_cast<uint32_t>(frame_)); }
  Stamp stamp() const { return std::bit_cast<Stamp>(stamp_); }
  ValueInfo info() const { return std::bit_cast<ValueInfo>(info_); }
  ValueType type() const { return static_cast<ValueType>(info().type); }
  // The same snapshot, as readers see a head: with the type of its whole value.
  Chunk withType(ValueType type) const {
    ValueInfo changed = info();
    changed.type = static_cast<uint8_t>(type);
    Chunk chunk = *this;
    chunk.info_ = std::bit_cast<uint64_t>(changed);
    return chunk;
  }

  char* keyStart() const { return reinterpret_cast<char*>(header_ + 1); }
  char* valueStart() const { return keyStart() + stamp().keyBytes; }
  std::string_view key() const { return {keyStart(), stamp().keyBytes}; }
  Extension& extension() const { return *reinterpret_cast<Extension*>(end() - sizeof(Extension)); }
  Footer& footer() const { return *reinterpret_cast<Footer*>(end() - sizeof(Footer)); }

  // Negative in garbage, and while the value is being overwritten.
  int64_t valueBytes() const {
    const uint32_t tailBytes = info().slackBytes + (stamp().extended ? sizeof(Extension) : 0);
    return end() - valueStart() - tailBytes;
  }
  bool whole() const {
    return type() != ValueType::None && info().type < kValueTypeCount && valueBytes() >= 0;
  }
  std::string_view value() const {
    return {valueStart(), static_cast<size_t>(std::max<int64_t>(valueBytes(), 0))};
  }

  uint64_t staleMs() const { return stamp().extended ? std::min(extension().staleMs.get(), kMaxTimeMs) : 0; }
  Lease lease() const {
    return stamp().extended ? Lease{extension().lease.get(), extension().deadline.get()} : Lease{};
  }
  Content content() const { return {type(), value(), info().expiresAtMs, staleMs(), lease()}; }

  // When not even fetch may serve it any more; 0 is never.
  uint64_t discardAtMs() const { return info().expiresAtMs == 0 ? 0 : info().expiresAtMs + staleMs(); }

 private:
  Chunk(ChunkHeader& header, uint64_t offset)
      : header_(&header),
        offset_(offset),
        frame_(std::bit_cast<uint32_t>(header.frame.get())),
        stamp_(std::bit_cast<uint64_t>(header.stamp.get())),
        info_(std::bit_cast<uint64_t>(header.info.get())) {}

  char* end() const { return reinterpret_cast<char*>(header_) + bytes(); }

  ChunkHeader* header_ = nullptr;
  uint64_t offset_ = 0;
  // As plain words, which compilers keep in registers. Bit-fields they copy through the stack, and stall.
  uint64_t frame_ = 0;
  uint64_t stamp_ = 0;
  uint64_t info_ = 0;
};

// What a chunk means to callers now.
enum class EntryState : uint8_t {
  Absent,   // no chunk, or no whole one
  Live,     // the only kind that get returns
  Stale,    // expired, and still served by fetch
  Expired,  // expired for good
  Loading,  // a placeholder
  Part,     // of a large value, whose head says the rest
};

inline bool hasValue(EntryState state) { return state == EntryState::Live || state == EntryState::Stale; }

// `clock` is asked only about a chunk that can expire.
template <typename Clock>
inline EntryState stateOf(const Chunk& chunk, const Clock& clock) {
  if (!chunk || !chunk.whole()) return EntryState::Absent;
  if (chunk.type() == ValueType::Placeholder) return EntryState::Loading;
  if (chunk.type() == ValueType::Part) return EntryState::Part;
  if (chunk.info().expiresAtMs == 0) return EntryState::Live;
  const uint64_t nowMs = clock.nowMs();
  if (nowMs < chunk.info().expiresAtMs) return EntryState::Live;
  return nowMs < chunk.discardAtMs() ? EntryState::Stale : EntryState::Expired;
}

// One reading of the clock, for a pass over many chunks.
struct Instant {
  uint64_t ms;
  uint64_t nowMs() const { return ms; }
};

}  // namespace shmcache
