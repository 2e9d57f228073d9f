#include "engine/eviction/zone.h"

namespace shmcache {
namespace {

// `chunk` is dead and on top. Returns the zone's new top.
uint32_t popFrom(const Segment& segment, uint64_t zoneStart, Chunk chunk) {
  while (chunk.frame().deadBelow) {
    const uint64_t belowBytes = segment.at<Footer>(chunk.offset() - sizeof(Footer)).get();
    const bool within = belowBytes % kUnitBytes == 0 && belowBytes <= chunk.offset() - zoneStart;
    const Chunk below = within ? Chunk::tryAt(segment, chunk.offset() - belowBytes) : Chunk{};
    if (!below || !below.frame().dead || below.bytes() != belowBytes) {
      corrupt(chunk.offset(), "the dead chunk below this one is not where its footer says");
    }
    chunk = below;
  }
  return static_cast<uint32_t>(chunk.offset() - zoneStart);
}

}  // namespace

Chunk push(const ZoneGuard& guard, const BucketGuard&, const Key& key, const Content& content) {
  const Segment& segment = guard.segment();
  Zone& zone = guard.zone();
  const uint32_t used = zone.used.get();
  const uint32_t bytes = static_cast<uint32_t>(content.allocationUnder(key.bytes));
  const uint64_t offset = segment.zoneStart(guard.index()) + used;
  if (used % kUnitBytes != 0 || uint64_t{used} + bytes > segment.geometry().zoneBytes) {
    corrupt(segment.offsetOf(&zone), "a zone's top is not at a chunk's end");
  }

  // Above the top nobody looks, so the chunk appears whole when the top moves.
  ChunkHeader& header = segment.at<ChunkHeader>(offset);
  zone.sequence.beginChange();
  header.frame.put({.units = bytes / kUnitBytes,
                    .dead = 0,
                    .deadBelow = 0,
                    .uncounted = !isEntry(content.type),
                    .keyCheck = key.check()});
  header.stamp.put({.version = 0, .keyBytes = key.bytes.size(), .heat = 0, .extended = 0});
  header.info.put({});
  copyIn(LockKind::Zone, &header + 1, key.bytes.data(), key.bytes.size());
  zone.used.put(used + bytes);
  zone.entries.put(zone.entries.get() + isEntry(content.type));
  if (content.type == ValueType::Part) zone.partBytes.add(bytes);
  // Only a part's head knows when it goes, and it may never get one.
  const uint64_t discardAtMs = content.type == ValueType::Part ? kLongAgoMs : content.discardAtMs();
  if (discardAtMs != 0) noteExpiry(segment, Chunk::at(segment, offset), discardAtMs);
  zone.sequence.endChange();
  return Chunk::at(segment, offset);
}

void freeChunk(const ZoneGuard& guard, const Chunk& unlinked) {
  const Segment& segment = guard.segment();
  Zone& zone = guard.zone();
  const Chunk chunk = Chunk::at(segment, unlinked.offset());  // its frame holds still only under this lock
  const uint64_t start = segment.zoneStart(guard.index());
  const uint32_t used = zone.used.get();
  const uint64_t end = chunk.offset() + chunk.bytes();
  if (chunk.frame().dead || end > start + used) corrupt(chunk.offset(), "a chain led to a freed chunk");

  zone.sequence.beginChange();
  Frame frame = chunk.frame();
  frame.dead = 1;
  chunk.header().frame.put(frame);
  zone.entries.put(zone.entries.get() - !frame.uncounted);
  uint32_t deadBytes = zone.deadBytes.get() + chunk.bytes();
  if (end == start + used && !zone.state.get().sealed) {
    const uint32_t top = popFrom(segment, start, chunk);
    deadBytes -= used - top;
    zone.used.put(top);
  } else if (end < start + used) {
    const Chunk above = Chunk::at(segment, end);
    Frame aboveFrame = above.frame();
    aboveFrame.deadBelow = 1;
    chunk.footer().put(chunk.bytes());
    above.header().frame.put(aboveFrame);
  }
  zone.deadBytes.put(deadBytes);
  zone.sequence.endChange();
}

void resetZone(Zone& zone, ZoneState state) {
  zone.sequence.beginChange();
  zone.used.put(0);
  zone.deadBytes.put(0);
  zone.entries.put(0);
  zone.surveyAtMs.set(UINT64_MAX);
  zone.partBytes.set(0);
  zone.hiddenBytes.set(0);
  zone.state.put(state);
  zone.sequence.endChange();
}

}  // namespace shmcache
