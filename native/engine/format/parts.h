// A large value is stored in parts. Its entry, the head, holds a Manifest, and each part is a chunk of its
// own on one of the chains of the head's stripe. So one bucket lock guards the whole value.
//
//   1. Parts never change, and no id comes back. A reader that finds them all has the whole value.
//   2. A head is linked only when all its parts are there, and unlinked before any of them goes.
//   3. A part with no head is being written, or else is an orphan, which anyone may remove.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

#include "engine/format/chunk.h"
#include "engine/format/key.h"
#include "engine/format/tags.h"

namespace shmcache {

inline constexpr uint64_t kMaxValueBytes = 512 << 20;
// Small enough to waste little at a zone's end, and to hold the bucket lock briefly.
inline constexpr uint32_t kPartsPerZone = 8;

inline uint32_t partBytesOf(const Geometry& geometry) {
  return geometry.zoneBytes / kPartsPerZone / kUnitBytes * kUnitBytes - sizeof(ChunkHeader) - sizeof(PartKey);
}

// Whether or not it has an extension, so that the limit is one number.
inline uint64_t maxChunkEntryBytes(const Geometry& geometry) {
  return std::min(geometry.zoneBytes, kMaxChunkBytes) - sizeof(ChunkHeader) - sizeof(Extension);
}

// An eighth of the segment fits its probation, so values that nobody reads push out nothing that is read.
// Parts that are being written cannot be evicted, so they may fill only half of the zones that can be.
inline uint64_t maxPartedEntryBytes(const Segment& segment) {
  if (segment.format() < 2) return 0;
  const Geometry& geometry = segment.geometry();
  const uint64_t roomBytes = uint64_t{geometry.zones - (kMinZones - 1)} * geometry.zoneBytes / 2;
  return std::min(std::min((geometry.fileBytes + 7) / 8, kMaxValueBytes) + kMaxKeyBytes, roomBytes);
}

// A key and its value together.
inline uint64_t maxEntryBytes(const Segment& segment) {
  return std::max(maxChunkEntryBytes(segment.geometry()), maxPartedEntryBytes(segment));
}

// Of a TagBlock, which has to fit in a head under any key.
inline uint64_t maxTagBlockBytes(const Geometry& geometry) {
  return maxChunkEntryBytes(geometry) - kMaxKeyBytes - sizeof(Manifest);
}

// Two chunks of over half a zone could not share one. Where the key takes that much, a head may be no
// smaller.
inline bool needsParts(const Segment& segment, const Key& key, const Content& content) {
  const uint64_t entryBytes = key.bytes.size() + content.value.size();
  return entryBytes + content.tags.size() > segment.geometry().zoneBytes / 2 &&
         content.value.size() > sizeof(Manifest) && entryBytes <= maxPartedEntryBytes(segment);
}

// The parts of one value.
class PartList {
 public:
  PartList(uint64_t headHash, const Manifest& manifest) : headHash_(headHash), manifest_(manifest) {}

  // Empty unless the chunk is a head, with a manifest that could be true.
  static std::optional<PartList> of(const Segment& segment, const Chunk& head) {
    if (!head.isHead()) return std::nullopt;
    std::string_view bytes = head.value();
    if (head.hasTags()) {
      const std::optional<TagBlock> tags = TagBlock::tryOf(segment, head);
      bytes.remove_prefix(tags ? tags->size() : bytes.size());
    }
    if (bytes.size() != sizeof(Manifest)) return std::nullopt;
    const auto manifest = loadUnaligned<Manifest>(bytes.data());
    const bool sound = manifest.valueBytes <= maxPartedEntryBytes(segment) &&
                       manifest.partBytes >= partBytesOf(segment.geometry()) &&
                       manifest.type >= static_cast<uint32_t>(ValueType::Latin1) &&
                       manifest.type < static_cast<uint32_t>(ValueType::Parted);
    return sound ? std::optional(PartList(Key(segment, head.key()).hash, manifest)) : std::nullopt;
  }

  const Manifest& manifest() const { return manifest_; }
  ValueType type() const { return static_cast<ValueType>(manifest_.type); }
  uint32_t count() const { return (manifest_.valueBytes + manifest_.partBytes - 1) / manifest_.partBytes; }
  uint64_t startOf(uint32_t index) const { return uint64_t{index} * manifest_.partBytes; }
  uint64_t bytesOf(uint32_t index) const {
    return std::min<uint64_t>(manifest_.partBytes, manifest_.valueBytes - startOf(index));
  }
  PartKey keyOf(uint32_t index) const {
    return {.mark = kPartMark, .spare = {}, .index = index, .headHash = headHash_, .id = manifest_.id};
  }

 private:
  uint64_t headHash_;
  Manifest manifest_;
};

}  // namespace shmcache
