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
  std::string_view tags = {};  // a TagList with its hashes and names, which goes before the value
  Tick beganAt = 0;            // unless 0, in place of the one in that list

  bool extended() const { return staleMs != 0 || lease.word != 0 || type == ValueType::Placeholder; }
  uint64_t discardAtMs() const { return expiresAtMs == 0 ? 0 : expiresAtMs + staleMs; }
  ValueType storedType() const {
    return tags.empty() ? type : type == ValueType::Parted ? ValueType::TaggedParted : ValueType::Tagged;
  }
  uint64_t entryBytesUnder(std::string_view key) const { return key.size() + tags.size() + value.size(); }
  uint64_t bytesUnder(std::string_view key) const {
    return sizeof(ChunkHeader) + entryBytesUnder(key) + (extended() ? sizeof(Extension) : 0);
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
  bool isHead() const { return type() == ValueType::Parted || type() == ValueType::TaggedParted; }
  bool hasTags() const { return type() >= ValueType::Tagged; }
  // The same snapshot as readers see it: with the type of the value behind its tags, or in its parts.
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
  // What a copy of it would take.
  uint32_t neededBytes() const {
    const uint32_t slackBytes =
        std::min<uint32_t>(info().slackBytes, bytes() - kMinChunkBytes - stamp().keyBytes);
    return bytes() - slackBytes / kUnitBytes * kUnitBytes;
  }
  bool whole() const { return type() != ValueType::None && valueBytes() >= 0; }
  std::string_view value() const {
    return {valueStart(), static_cast<size_t>(std::max<int64_t>(valueBytes(), 0))};
  }

  uint64_t staleMs() const { return stamp().extended ? std::min(extension().staleMs.get(), kMaxTimeMs) : 0; }
  Lease lease() const {
    return stamp().extended ? Lease{extension().lease.get(), extension().deadline.get()} : Lease{};
  }
  Content content() const { return {type(), value(), info().expiresAtMs, staleMs(), lease()}; }

  // When not even fetch may serve it any more, whatever its tags say; 0 is never.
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

}  // namespace shmcache
