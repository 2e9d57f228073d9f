// What format 2 adds to format 1: these regions, their heads in the header, and four types of value.
//
//   | ... waiters | shape index | shapes | tags | changed buckets | recording | loads | reserve | buckets ...
//   |
//
// In format 1 every region here is empty, so one engine serves both. A clear leaves them alone.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#include "engine/sync/shared.h"

namespace shmcache {

inline constexpr uint32_t kLineBytes = 64;

// Recorded in the identity, so that a later release may choose other sizes and still open this segment.
struct Regions {
  uint32_t shapeSlots;  // a power of two
  uint32_t shapeBytes;
  uint32_t tagLines;
  uint32_t changedBucketBytes;
  uint32_t recordingBytes;  // a power of two
  uint32_t loadHints;
  uint32_t reserveBytes;  // zero, and for later releases
  uint32_t spare;

  bool operator==(const Regions&) const = default;
};

// ---- Shapes: each object's list of property names, kept once. See shapes.h.

using ShapeId = uint32_t;
inline constexpr ShapeId kNoShape = 0;
inline constexpr uint32_t kMaxShapeBytes = 4096;

// Where a shape's record starts in the shapes region, plus one.
using ShapeSlot = Shared<uint32_t>;

// Followed by the names, which only the library can read.
struct ShapeRecord {
  ShapeId id;  // bits of their hash
  uint32_t bytes;
};

struct alignas(kLineBytes) ShapeTable {
  Shared<uint32_t> usedBytes;
  uint32_t spare;
  Relaxed<uint64_t> refusals;  // times that a shape was offered and not taken
};

// ---- Values in parts: see parts.h.

struct Manifest {
  uint64_t id;  // its writer's HolderId, and below that a number that the writer does not use again
  uint64_t valueBytes;
  uint32_t partBytes;  // of each part but the last
  uint32_t type;       // the whole value's
};

struct PartKey {
  uint8_t mark;  // kPartMark
  uint8_t spare[3];
  uint32_t index;
  uint64_t headHash;  // of the entry's key, which leads to its chain
  uint64_t id;
};
inline constexpr uint8_t kPartMark = 0xff;  // in no WTF-8, so no caller can name a part

constexpr uint32_t writerOf(uint64_t partsId) { return static_cast<uint32_t>(partsId >> 32); }

// ---- Tags: when each was last invalidated. A Tagged value starts with a TagList, the tags' hashes and
// names.

struct TagList {
  uint64_t beganAtUs;  // its write, or its load
  uint16_t count;
  uint16_t type;  // of the value that follows
  uint32_t nameBytes;
};

struct TagCell {
  Shared<uint64_t> hash;  // its lowest bit tells "stale" from "gone"
  Shared<uint64_t> invalidatedAtUs;
};

// A cell that is reused leaves its time to every tag of the line, which errs towards a miss.
struct alignas(kLineBytes) TagLine {
  TagCell cells[3];
  Shared<uint64_t> forgottenAtUs[2];  // gone, stale
};

struct alignas(kLineBytes) TagTable {
  Shared<uint64_t> lastInvalidatedAtUs;  // an entry that began later needs no lookup
  Relaxed<uint64_t> overflows;
};

// ---- Migration: while it copies, writers set a bit for each bucket that they change.

struct alignas(kLineBytes) Migration {
  Shared<uint32_t> migrator;  // a HolderId
  Shared<uint32_t> phase;
  Shared<uint64_t> successorId;
  Relaxed<uint64_t> bucketsCopied;
  Relaxed<uint64_t> startedAtMs;
};

// ---- Recording: a ring of events on a sample of the keys, which the recorder drains.

struct Recording {
  alignas(kLineBytes) Shared<uint32_t> recorder;  // a HolderId
  Shared<uint32_t> sampleBelow;                   // keys whose hash is lower are recorded
  Shared<uint32_t> withKeys;
  Shared<uint64_t> drainedBytes;

  alignas(kLineBytes) Shared<uint64_t> reservedBytes;
  Relaxed<uint64_t> lostEvents;
};

// ---- Loads in flight, for people. How a load ended is kept with its key: see LoadHistory in layout.h.

struct LoadHint {
  Relaxed<uint32_t> hashHigh;
  Relaxed<uint32_t> startedAtMs;  // the clock's low bits
};

static_assert(sizeof(Regions) == 32 && sizeof(ShapeRecord) == 8 && sizeof(ShapeTable) == 64);
static_assert(sizeof(Manifest) == 24 && sizeof(PartKey) == 24);
static_assert(sizeof(TagList) == 16 && sizeof(TagLine) == 64 && sizeof(TagTable) == 64);
static_assert(sizeof(Migration) == 64 && sizeof(Recording) == 128 && sizeof(LoadHint) == 8);

// The sizes for a new segment: about 0.6% of the default one, and less of one past 512 MiB.
constexpr Regions regionsFor(uint32_t format, uint64_t fileBytes, uint32_t buckets) {
  if (format == 1) return {};
  const auto share = [&](uint64_t divisor, uint64_t least, uint64_t most) {
    return static_cast<uint32_t>(std::bit_floor(std::clamp(fileBytes / divisor, least, most)));
  };
  const uint32_t shapeBytes = share(512, 8 << 10, 1 << 20);
  return {.shapeSlots = shapeBytes / 64,
          .shapeBytes = shapeBytes,
          .tagLines = share(512, 8 << 10, 16 << 20) / kLineBytes,
          .changedBucketBytes = (buckets / 64 + 1) * 8,
          .recordingBytes = share(1024, 8 << 10, 1 << 20),
          .loadHints = 256,
          .reserveBytes = share(4096, 1 << 10, 256 << 10),
          .spare = 0};
}

}  // namespace shmcache
