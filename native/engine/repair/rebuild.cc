#include "engine/repair/rebuild.h"

#include "engine/eviction/zone.h"
#include "engine/repair/recovery.h"
#include "engine/table/parts.h"
#include "engine/table/shapes.h"

namespace shmcache {
namespace {

void markDead(const Chunk& chunk) {
  Frame frame = chunk.frame();
  frame.dead = 1;
  chunk.header().info.put({});
  chunk.header().frame.put(frame);
}

bool wasCleared(const Segment& segment, const Chunk& chunk, const Key& key) {
  const ClearMark mark = segment.stripe(key.stripe).cleared.get();
  return mark.check == clearMarkAt(mark.version).check && chunk.stamp().version <= mark.version;
}

// With a hash that is not its name's, an entry would outlive its tag.
bool hasSoundTags(const Segment& segment, const Chunk& chunk) {
  const std::optional<TagBlock> tags = TagBlock::tryOf(segment, chunk);
  if (!tags) return false;
  uint32_t matches = 0;
  tags->forEachName([&](std::string_view name) {
    matches += matches < tags->count() && hashOfTag(segment, name) == tags->hash(matches);
  });
  return matches != 0 && matches == tags->count();
}

// A chunk that a get of its key would find. One that damage has hidden must stay lost, because a write or a
// delete of that key may have come since, and passed it by.
Chunk reachableChunkAt(const Segment& segment, uint64_t offset) {
  const Chunk chunk = Chunk::tryAt(segment, offset);
  if (!chunk || chunk.frame().dead || !chunk.whole()) return {};
  const Key key = Key::stored(segment, chunk.key());
  if (defectOf(segment, chunk, key) != nullptr || wasCleared(segment, chunk, key)) return {};
  try {
    return find(segment, key).chunk.offset() == offset ? chunk : Chunk{};
  } catch (const Fault&) {
    return {};
  }
}

// A chunk's size is what is damaged when another begins within it, or too soon after it for a third to fit.
bool isMissized(const Segment& segment, const Chunk& chunk, uint64_t zoneEnd) {
  const uint64_t end = chunk.offset() + chunk.bytes();
  const uint64_t limit = std::min(end + kMinChunkBytes, zoneEnd);
  for (uint64_t offset = chunk.offset() + kMinChunkBytes; offset < limit; offset += kUnitBytes) {
    if (offset != end && reachableChunkAt(segment, offset)) return true;
  }
  return end > zoneEnd;
}

// A zone whose row was zeroed looks empty and sound. Only the chains know better.
void suspectZonesOverrun(const Segment& segment, uint32_t bucket) {
  try {
    ChainWalk walk(segment, bucket);
    while (const Chunk chunk = walk.next()) {
      const uint32_t index = segment.zoneOf(chunk.offset());
      Zone& zone = segment.zone(index);
      if (chunk.offset() >= segment.zoneStart(index) + zone.used.get()) zone.sequence.beginChange();
    }
  } catch (const Fault&) {
    // What lies past the break is lost.
  }
}

void writeFiller(ChunkHeader& header, uint64_t bytes) {
  const uint32_t units = static_cast<uint32_t>(bytes / kUnitBytes);
  header.info.put({});
  header.stamp.put({});
  header.frame.put({.units = units, .dead = 1, .deadBelow = 0, .uncounted = 0, .keyCheck = 0});
}

// Its frames can be walked, the table vouches for its live chunks, and its tallies agree.
bool isIntact(const Segment& segment, uint32_t index) {
  const Zone& zone = segment.zone(index);
  uint32_t entries = 0;
  try {
    ZoneWalk walk(segment, index);
    while (const Chunk chunk = walk.next()) {
      if (chunk.frame().dead) continue;
      if (!reachableChunkAt(segment, chunk.offset())) return false;
      entries += !chunk.frame().uncounted;
    }
  } catch (const Fault&) {
    return false;
  }
  return !zone.sequence.changing() && entries == zone.entries.get();
}

// Keeps the chunks that the table vouches for, and covers what lies between them with dead ones.
void salvage(const Segment& segment, uint32_t index) {
  Zone& zone = segment.zone(index);
  const uint64_t start = segment.zoneStart(index);
  const uint64_t end = start + segment.geometry().zoneBytes;
  uint64_t top = start;
  zone.sequence.beginChange();
  for (uint64_t offset = start; offset < end;) {
    const bool gapHoldsChunk = offset == top || offset - top >= kMinChunkBytes;
    const Chunk chunk = gapHoldsChunk ? reachableChunkAt(segment, offset) : Chunk{};
    if (!chunk || isMissized(segment, chunk, end)) {
      offset += kUnitBytes;
      continue;
    }
    if (offset > top) writeFiller(segment.at<ChunkHeader>(top), offset - top);
    top = offset += chunk.bytes();
  }
  zone.used.put(static_cast<uint32_t>(top - start));
}

void unlinkAndKill(const Position& at) {
  at.link->put(at.chunk.header().next.get());
  markDead(at.chunk);
}

template <typename Visit>
void forEachLiveChunk(const Segment& segment, Visit visit) {
  for (uint32_t index = 0; index < segment.geometry().zones; ++index) {
    ZoneWalk walk(segment, index);
    while (const Chunk chunk = walk.next()) {
      if (!chunk.frame().dead) visit(chunk);
    }
  }
}

// Heads that have lost a part or a shape, and then parts with no head. A writer whose parts these are starts
// again.
void dropIncompleteValues(const Segment& segment) {
  const auto drop = [&](const Chunk& chunk) {
    const Position at = positionOf(segment, Key::stored(segment, chunk.key()).bucket, chunk.offset());
    if (!at.chunk) corrupt(chunk.offset(), "a live chunk is on no chain");
    unlinkAndKill(at);
  };
  forEachLiveChunk(segment, [&](const Chunk& chunk) {
    const std::optional<PartList> parts = PartList::of(segment, chunk);
    if (parts && !(hasAllParts(segment, *parts) && hasShapesOf(segment, *parts))) drop(chunk);
  });
  forEachLiveChunk(segment, [&](const Chunk& chunk) {
    if (chunk.type() == ValueType::Part && !findHead(segment, chunk).chunk) drop(chunk);
  });
}

// Of two chunks with one key, as a writer that died may leave, the newer stays.
void relink(const Segment& segment, const Chunk& chunk) {
  const Key key = Key::stored(segment, chunk.key());
  auto& sequence = segment.stripe(key.stripe).sequence;
  if (chunk.stamp().version > sequence.get() / 2) sequence.raiseTo(uint64_t{chunk.stamp().version} * 2 + 1);

  if (const Position twin = find(segment, key); twin.chunk) {
    if (twin.chunk.stamp().version >= chunk.stamp().version) return markDead(chunk);
    unlinkAndKill(twin);
  }
  Link& head = segment.bucket(key.bucket);
  chunk.header().next.put(head.get());
  head.put(Segment::linkTo(chunk.offset(), segment.filter(head.get()) | key.filterBit));
}

// Unseals the zone, and puts it in a queue if and only if it holds something.
void requeue(const Segment& segment, Zone& zone) {
  const Queue was = queueOf(zone.state.get());
  const Queue queue = zone.used.get() == 0 ? Queue::Free : was == Queue::Main ? was : Queue::Probation;
  zone.state.put(stateIn(queue));
  zone.serial.put(std::min(zone.serial.get(), segment.ring().lastSerial.get()));
  zone.surveyAtMs.set(0);
}

}  // namespace

ClearMark clearMarkAt(uint64_t version) {
  version &= kVersionMask;
  return {.version = version, .check = (version + 1) * 0x9e3779b97f4a7c15 >> 48};
}

const char* defectOf(const Segment& segment, const Chunk& chunk, const Key& key) {
  if (!chunk.whole()) return "a live chunk holds no value";
  if (key.bytes.size() > kMaxKeyBytes || chunk.frame().keyCheck != key.check())
    return "a chunk's key is damaged";
  if (segment.format() == 1 && chunk.type() > ValueType::Serialized) return "a chunk's type is unknown";
  const bool placeholder = chunk.type() == ValueType::Placeholder;
  if (chunk.frame().uncounted == isEntry(chunk.type()) || (placeholder && !chunk.stamp().extended)) {
    return "a chunk's type is at odds with its frame";
  }
  if ((chunk.type() == ValueType::Part) != isPartKey(key.bytes))
    return "a chunk's type is at odds with its key";
  if (chunk.hasTags() && !hasSoundTags(segment, chunk)) return "an entry's tags are damaged";
  if (chunk.isHead() && !PartList::of(segment, chunk)) return "a large value's manifest is damaged";
  const Content content = contentOf(segment, chunk);
  if (content.type == ValueType::Shaped && !hasShapesOf(segment, content.value))
    return "an object's shape is lost";
  const bool number = content.type == ValueType::Float64 || content.type == ValueType::Int64;
  return number && content.value.size() != 8 ? "a number is not eight bytes long" : nullptr;
}

void repairZones(const Segment& segment) {
  for (uint32_t bucket = 0; bucket < segment.geometry().buckets; ++bucket)
    suspectZonesOverrun(segment, bucket);
  for (uint32_t index = 0; index < segment.geometry().zones; ++index) {
    if (!isIntact(segment, index)) salvage(segment, index);
  }
}

void relinkTable(const Segment& segment) {
  const uint32_t zones = segment.geometry().zones;
  const Layout& at = segment.layout();
  zeroOut(LockKind::Everything, &segment.at<char>(at.buckets), at.zones - at.buckets);
  // Counters that damage has put near their end would wrap. Versions see only these bits of a sequence.
  for (uint32_t index = 0; index < segment.geometry().stripes; ++index) {
    auto& sequence = segment.stripe(index).sequence;
    sequence.raiseTo(sequence.get() & (kVersionMask * 2 + 1));
  }
  if (segment.ring().lastSerial.get() > kMaxCount) segment.ring().lastSerial.put(0);
  forEachLiveChunk(segment,
                   [&](const Chunk& chunk) { chunk.whole() ? relink(segment, chunk) : markDead(chunk); });
  dropIncompleteValues(segment);
  for (uint32_t index = 0; index < zones; ++index) {
    requeue(segment, segment.zone(index));
    recountZone(segment, index);
  }
}

}  // namespace shmcache
