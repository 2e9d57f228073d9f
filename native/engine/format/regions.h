// What format 2 adds to format 1: these regions, their heads in the header, and five types of value.
//
//   | ... waiters | shape index | shapes | tags | changed buckets | recording | loads | reserve | buckets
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
  uint32_t tagSets;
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

// ---- Tags: when each was last invalidated. See tags.h.
//
//   a tagged value:  | TagList | a hash of 8 for each tag | each name, after its length in 2 | the value |

// Orders invalidations and writes: the clock's milliseconds, and below them a count. It fits a double.
using Tick = uint64_t;
inline constexpr uint32_t kTickBits = 11;

struct TagList {
  Tick beganAt;  // its write, or its load
  uint16_t count;
  uint16_t type;  // of the value that follows
  uint32_t nameBytes;
};

// In the lowest bits of a cell's hash. StaleBefore is the Stale before the latest.
enum class TagEvent : uint8_t { None, Gone, Stale, StaleBefore };
inline constexpr uint64_t kTagEventMask = 3;
inline constexpr uint32_t kCellsPerTagSet = 14;

// A cell that is reused leaves its tick to every tag of the set, which errs towards a miss.
struct alignas(kLineBytes) TagSet {
  Guarded<uint64_t, LockKind::Tags>
      filter;  // has two bits of each cell's hash, so that most searches end here
  Guarded<Tick, LockKind::Tags> forgotten[2];  // gone, stale
  Guarded<uint64_t, LockKind::Tags> hashes[kCellsPerTagSet];
  Guarded<Tick, LockKind::Tags> ticks[kCellsPerTagSet];
  Guarded<Tick, LockKind::Tags> latest;
};

// ---- Migration: see migration/migrator.h. While it copies, writers set a bit for each bucket that they
// change.

enum class MigrationPhase : uint32_t { None, Reserving, Copying, CatchingUp, Switching, Moved };

// Format 1 has this too, in room that release 1.0 leaves alone.
struct alignas(kLineBytes) Migration {
  Shared<uint32_t> migrator;  // a HolderId
  Shared<MigrationPhase> phase;
  Shared<uint64_t> successorId;  // its fileId, once handles can open it
  Shared<uint64_t> fileId;       // random in a successor, which has the Lifecycle::id of its predecessor
  Relaxed<uint64_t> entriesSeen;
  Relaxed<uint64_t> startedAtMs;
  Relaxed<uint64_t> successorBytes;
  Shared<uint32_t> olderReleasePid;  // of a handle that could not follow, and whose slot has been reused
};

// ---- Recording: a ring of events on a sample of the keys, which the recorder drains. See events.h.

struct Recording {
  // The recorder's line.
  alignas(kLineBytes) Shared<uint32_t> recorder;  // a HolderId
  Shared<uint32_t> withKeys;
  Shared<uint64_t> lapsesAtMs;
  Shared<uint64_t> drainedWords;
  Relaxed<uint64_t> caughtUpAtMs;  // when it last took an event, or found none
  Relaxed<uint64_t> reportedLost;

  // The writers'.
  alignas(kLineBytes) Shared<uint64_t> reservedWords;
  Relaxed<uint64_t> lostEvents;
};

// ---- Loads in flight, for people: see load_hints.h. How a load ended is kept with its key: see LoadHistory
// in layout.h.

struct alignas(8) LoadHint {
  uint32_t hashHigh;
  uint32_t startedAtMs;  // the clock's low bits
};

static_assert(sizeof(Regions) == 32 && sizeof(ShapeRecord) == 8 && sizeof(ShapeTable) == 64);
static_assert(sizeof(Manifest) == 24 && sizeof(PartKey) == 24);
static_assert(sizeof(TagList) == 16 && sizeof(TagSet) == 256);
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
          .tagSets = share(512, 8 << 10, 16 << 20) / uint32_t{sizeof(TagSet)},
          .changedBucketBytes = (buckets / 64 + 1) * 8,
          .recordingBytes = share(1024, 8 << 10, 1 << 20),
          .loadHints = 256,
          .reserveBytes = share(4096, 1 << 10, 256 << 10),
          .spare = 0};
}

}  // namespace shmcache
