#include "engine/table/invalidation.h"

#include <algorithm>

#include "engine/format/parts.h"

namespace shmcache {
namespace {

// Ticks run ahead of the clock only while invalidations outnumber them, which cannot last this long.
constexpr uint64_t kMostTickLeadMs = 24 * 60 * 60 * 1000;

uint32_t tagSetCount(const Segment& segment) { return segment.identity().regions.tagSets; }

void requireTagTable(const Segment& segment) {
  if (tagSetCount(segment) == 0) fail(FaultCode::TagsNeedFormat2);
}

// A fixed clock may be set back, and then a later invalidation would get an earlier tick.
Tick tickOfClock(const Attachment& self) { return self.hasFixedClock() ? 0 : self.nowMs() << kTickBits; }

template <typename Word>
void raiseTick(Word& word, Tick tick) {
  if (word.get() < tick) word.put(tick);
}

template <typename Word>
void appendWord(std::string& bytes, Word word) {
  bytes.append(reinterpret_cast<const char*>(&word), sizeof word);
}

// The table under its lock. A cell's hash has its event in the lowest bits.
class TagWriter {
 public:
  explicit TagWriter(Attachment& self) : guard_(self, LockKind::Tags), segment_(self.segment()) {}

  Tick tickOf(uint64_t cellHash) const {
    const TagSet& set = tagSetOf(segment_, cellHash);
    const uint32_t cell = cellFor(set, cellHash);
    return set.hashes[cell].get() == cellHash ? set.ticks[cell].get() : 0;
  }

  void record(uint64_t cellHash, Tick tick) {
    TagSet& set = tagSetOf(segment_, cellHash);
    raiseTick(set.latest, tick);
    const uint32_t cell = cellFor(set, cellHash);
    const uint64_t occupant = set.hashes[cell].get();
    if (occupant == cellHash) return raiseTick(set.ticks[cell], tick);
    if (occupant != 0) {
      if (set.ticks[cell].get() > tick) return forget(set, cellHash, tick);
      forget(set, occupant, set.ticks[cell].get());
      set.hashes[cell].put(0);
    }
    uint64_t filter = filterBitsOf(cellHash);
    for (const auto& hash : set.hashes) filter |= hash.get() == 0 ? 0 : filterBitsOf(hash.get());
    set.filter.put(filter);
    set.ticks[cell].put(tick);
    set.hashes[cell].put(cellHash);
  }

 private:
  // Its own, else an empty one, else the oldest.
  static uint32_t cellFor(const TagSet& set, uint64_t cellHash) {
    uint32_t oldest = 0;
    Tick oldestTick = UINT64_MAX;
    for (uint32_t cell = 0; cell < kCellsPerTagSet; ++cell) {
      if (set.hashes[cell].get() == cellHash) return cell;
      const Tick tick = set.hashes[cell].get() == 0 ? 0 : set.ticks[cell].get();
      if (tick < oldestTick) oldest = cell, oldestTick = tick;
    }
    return oldest;
  }

  void forget(TagSet& set, uint64_t cellHash, Tick tick) {
    raiseTick(set.forgotten[static_cast<TagEvent>(cellHash & kTagEventMask) != TagEvent::Gone], tick);
    guard_.self().count(Counter::tagOverflows);
  }

  const LeafGuard guard_;
  const Segment& segment_;
};

uint64_t cellHashOf(uint64_t hash, TagEvent event) { return hash | static_cast<uint64_t>(event); }

// Sets keep the order of hashes, so one of `from` overlaps a run of those of `to`.
void copyForgotten(const Segment& from, uint32_t index, const Segment& to) {
  const uint64_t first = uint64_t{index} * tagSetCount(to) / tagSetCount(from);
  const uint64_t last = (uint64_t{index + 1} * tagSetCount(to) - 1) / tagSetCount(from);
  for (uint32_t each = static_cast<uint32_t>(first); each <= last; ++each) {
    for (const size_t kind : {0, 1}) {
      const Tick tick = from.tagSet(index).forgotten[kind].get();
      raiseTick(to.tagSet(each).latest, tick);
      raiseTick(to.tagSet(each).forgotten[kind], tick);
    }
  }
}

// Each bound is read after what it bounds, since a writer raises it first.
bool isSoundSet(const Segment& segment, uint32_t index) {
  const TagSet& set = segment.tagSet(index);
  Tick latest = std::max(set.forgotten[0].get(), set.forgotten[1].get());
  for (uint32_t cell = 0; cell < kCellsPerTagSet; ++cell) {
    const uint64_t hash = set.hashes[cell].get();
    if (hash == 0) continue;
    if ((hash & kTagEventMask) == 0 || &tagSetOf(segment, hash) != &set) return false;
    const bool hidden = (set.filter.get() & filterBitsOf(hash)) != filterBitsOf(hash);
    if (hidden && set.hashes[cell].get() == hash) return false;
    latest = std::max(latest, set.ticks[cell].get());
  }
  const Tick claimed = set.latest.get();
  return latest <= claimed && claimed <= segment.header().tags.begun.get();
}

bool areTicksInRange(const Attachment& self) {
  const TagTable& table = self.segment().header().tags;
  const Tick finished = table.finished.get();
  const Tick begun = table.begun.get();
  return finished <= begun && (self.hasFixedClock() || begun >> kTickBits <= self.nowMs() + kMostTickLeadMs);
}

}  // namespace

Tick tickNow(const Attachment& self) {
  const TagTable& table = self.segment().header().tags;
  const Tick clock = tickOfClock(self);
  const HolderId invalidator = table.lock.holder();
  const bool underWay = invalidator != 0 && self.isAlive(invalidator);
  return std::max(underWay ? 0 : clock, table.finished.get());
}

Tick latestTick(const Attachment& self) {
  return std::max(tickOfClock(self), self.segment().header().tags.begun.get());
}

std::string makeTagBlock(const Attachment& self, std::span<const std::string> names, Tick beganAt) {
  const Segment& segment = self.segment();
  requireTagTable(segment);
  uint64_t nameBytes = 0;
  for (const std::string& name : names) nameBytes += sizeof(TagLength) + name.size();
  const uint64_t bytes = sizeof(TagList) + names.size() * sizeof(uint64_t) + nameBytes;
  const uint32_t limit = static_cast<uint32_t>(maxTagBlockBytes(segment.geometry()));
  if (names.size() > kMaxTagsPerEntry || bytes > limit)
    throw Fault{.code = FaultCode::TagsTooLarge, .bytes = bytes, .limit = limit};

  std::string block;
  block.reserve(bytes);
  appendWord(block,
             TagList{beganAt, static_cast<uint16_t>(names.size()), 0, static_cast<uint32_t>(nameBytes)});
  for (const std::string& name : names) appendWord(block, hashOfTag(segment, name));
  for (const std::string& name : names) {
    appendWord(block, static_cast<TagLength>(name.size()));
    block += name;
  }
  return block;
}

void invalidateTags(Attachment& self, std::span<const std::string> names, TagEvent event) {
  self.beginWrite();
  const Segment& segment = self.segment();
  requireTagTable(segment);
  if (names.empty()) return;
  TagTable& table = segment.header().tags;
  const SharedGuard shared(self);
  TagWriter writer(self);
  const Tick tick = std::max(table.begun.get(), self.nowMs() << kTickBits) + 1;
  table.begun.put(tick);
  for (const std::string& name : names) {
    const uint64_t hash = hashOfTag(segment, name);
    const Tick before = event == TagEvent::Stale ? writer.tickOf(cellHashOf(hash, event)) : 0;
    if (before != 0 && before != tick) writer.record(cellHashOf(hash, TagEvent::StaleBefore), before);
    writer.record(cellHashOf(hash, event), tick);
  }
  table.finished.put(tick);
  self.count(Counter::invalidations, names.size());
}

TagHistory historyOf(const Attachment& self, std::span<const std::string> names) {
  requireTagTable(self.segment());
  TagHistory latest;
  for (const std::string& name : names) {
    const TagHistory history = historyOf(self.segment(), hashOfTag(self.segment(), name));
    latest = {std::max(latest.gone, history.gone), std::max(latest.stale, history.stale),
              std::max(latest.staleBefore, history.staleBefore)};
  }
  return latest;
}

void copyInvalidations(const Segment& from, Attachment& to, Tick since) {
  if (tagSetCount(from) == 0 || tagSetCount(to.segment()) == 0) return;
  TagWriter writer(to);
  for (uint32_t index = 0; index < tagSetCount(from); ++index) {
    const TagSet& set = from.tagSet(index);
    if (set.latest.get() <= since) continue;
    for (uint32_t cell = 0; cell < kCellsPerTagSet; ++cell) {
      const uint64_t hash = set.hashes[cell].get();
      const Tick tick = set.ticks[cell].get();
      if (hash != 0 && set.hashes[cell].get() == hash) writer.record(hash, tick);
    }
    copyForgotten(from, index, to.segment());
  }
  TagTable& table = to.segment().header().tags;
  table.begun.put(from.header().tags.begun.get());
  table.finished.put(table.begun.get());
  table.inUse.put(from.header().tags.inUse.get());
}

TagUsage tagUsageOf(const Segment& segment) {
  if (tagSetCount(segment) == 0) return {};
  TagUsage usage{segment.header().tags.inUse.get() != 0, 0, tagSetCount(segment) * kCellsPerTagSet};
  for (uint32_t index = 0; index < tagSetCount(segment); ++index) {
    const TagSet& set = segment.tagSet(index);
    if (set.latest.get() == 0) continue;
    for (const auto& hash : set.hashes) usage.remembered += hash.get() != 0;
  }
  return usage;
}

void checkTags(const Attachment& self) {
  const Segment& segment = self.segment();
  if (tagSetCount(segment) == 0) return;
  if (!areTicksInRange(self)) corrupt(offsetof(Header, tags), "the latest invalidation is out of range");
  for (uint32_t index = 0; index < tagSetCount(segment); ++index) {
    if (!isSoundSet(segment, index))
      corrupt(segment.offsetOf(&segment.tagSet(index)), "the record of invalidations is damaged");
  }
}

void repairTags(const ExclusiveGuard& everything) {
  Attachment& self = everything.self();
  const Segment& segment = self.segment();
  if (tagSetCount(segment) == 0) return;
  const LeafGuard guard(self, LockKind::Tags);
  TagTable& table = segment.header().tags;
  const Tick now = std::max(areTicksInRange(self) ? table.begun.get() : 0, self.nowMs() << kTickBits) + 1;
  table.begun.put(now);
  for (uint32_t index = 0; index < tagSetCount(segment); ++index) {
    if (isSoundSet(segment, index)) continue;
    TagSet& set = segment.tagSet(index);
    set.latest.put(now);
    set.forgotten[0].put(now);
    set.forgotten[1].put(0);
    for (auto& hash : set.hashes) hash.put(0);
  }
  table.finished.put(now);
}

}  // namespace shmcache
