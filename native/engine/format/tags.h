// Reading tags. An entry records when its write began, and a fixed table when each tag was last invalidated.
// Nothing here takes a lock: table/invalidation.cc orders its stores so that a reader may look at any moment.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string_view>

#include "engine/format/chunk.h"
#include "engine/format/hash.h"

namespace shmcache {

using TagLength = uint16_t;

inline uint64_t hashOfTag(const Segment& segment, std::string_view name) {
  return hashBytes(segment.identity().secret, name) & ~kTagEventMask;
}

inline TagSet& tagSetOf(const Segment& segment, uint64_t hash) {
  return segment.tagSet(static_cast<uint32_t>((hash >> 32) * segment.identity().regions.tagSets >> 32));
}

inline uint64_t filterBitsOf(uint64_t hash) { return 1ull << (hash >> 2 & 63) | 1ull << (hash >> 8 & 63); }

// A TagList with its hashes and names. Whatever bytes it was made from, it stays within them.
class TagBlock {
 public:
  // The block at the start of `bytes`. Empty when they cannot hold it.
  static std::optional<TagBlock> startOf(std::string_view bytes) {
    if (bytes.size() < sizeof(TagList)) return std::nullopt;
    const TagBlock block(bytes.data());
    return block.size() <= bytes.size() ? std::optional(block) : std::nullopt;
  }

  // Empty unless the chunk has tags, and they and the type behind them could be true.
  static std::optional<TagBlock> tryOf(const Segment& segment, const Chunk& chunk) {
    const std::optional<TagBlock> block = chunk.hasTags() ? startOf(chunk.value()) : std::nullopt;
    if (!block || segment.format() < 2) return std::nullopt;
    const uint32_t type = block->list_.type;
    const bool sound = chunk.isHead() ? type == static_cast<uint32_t>(ValueType::Parted)
                                      : type >= static_cast<uint32_t>(ValueType::Float64) &&
                                            type <= static_cast<uint32_t>(ValueType::Shaped);
    return sound ? block : std::nullopt;
  }

  static TagBlock of(const Segment& segment, const Chunk& chunk) {
    const std::optional<TagBlock> block = tryOf(segment, chunk);
    if (!block) corrupt(chunk.offset(), "an entry's tags are damaged");
    return *block;
  }

  Tick beganAt() const { return list_.beganAt; }
  uint32_t count() const { return list_.count; }
  ValueType valueType() const { return static_cast<ValueType>(list_.type); }
  uint64_t hash(uint32_t index) const { return loadUnaligned<uint64_t>(start_ + namesAt(index)); }
  size_t size() const { return namesAt(count()) + list_.nameBytes; }
  std::string_view bytes() const { return {start_, size()}; }

  template <typename Visit>
  void forEachName(Visit visit) const {
    for (std::string_view rest = bytes().substr(namesAt(count())); rest.size() >= sizeof(TagLength);) {
      const std::string_view name = rest.substr(sizeof(TagLength), loadUnaligned<TagLength>(rest.data()));
      visit(name);
      rest.remove_prefix(sizeof(TagLength) + name.size());
    }
  }

 private:
  explicit TagBlock(const char* start) : start_(start), list_(loadUnaligned<TagList>(start)) {}
  static size_t namesAt(uint32_t count) { return sizeof(TagList) + count * sizeof(uint64_t); }

  const char* start_;
  TagList list_;
};

// A chunk's content with its tags apart from its value, as a write gives them.
inline Content contentOf(const Segment& segment, const Chunk& chunk) {
  Content content = chunk.content();
  if (!chunk.hasTags()) return content;
  const TagBlock tags = TagBlock::of(segment, chunk);
  content.type = tags.valueType();
  content.tags = tags.bytes();
  content.value.remove_prefix(tags.size());
  return content;
}

// The latest ticks of a tag, or of any of several. What the table has forgotten counts for every tag.
struct TagHistory {
  Tick gone = 0;
  Tick stale = 0;
  Tick staleBefore = 0;
};

inline TagHistory historyOf(const Segment& segment, uint64_t hash) {
  const TagSet& set = tagSetOf(segment, hash);
  Tick found[kTagEventMask + 1] = {};
  const auto tickOf = [&](TagEvent event) { return found[static_cast<size_t>(event)]; };
  const auto readCells = [&](uint64_t wanted, uint64_t ignoredBits) {
    for (uint32_t cell = 0; cell < kCellsPerTagSet; ++cell) {
      const uint64_t seen = set.hashes[cell].get();
      if ((seen ^ wanted) > ignoredBits) [[likely]]
        continue;
      const Tick tick = set.ticks[cell].get();
      if (set.hashes[cell].get() == seen) found[seen & kTagEventMask] = tick;
    }
  };
  readCells(hash, kTagEventMask);
  // It is written before the tick that replaces it, but its cell may have been read before that tick's.
  if (tickOf(TagEvent::Stale) != 0) readCells(hash | static_cast<uint64_t>(TagEvent::StaleBefore), 0);
  // Read last, because a cell's tick gets here before the cell is reused.
  const Tick forgottenGone = set.forgotten[0].get();
  const Tick forgottenStale = set.forgotten[1].get();
  return {std::max(tickOf(TagEvent::Gone), forgottenGone), std::max(tickOf(TagEvent::Stale), forgottenStale),
          std::max(tickOf(TagEvent::StaleBefore), forgottenStale)};
}

// One cache line says so of most tags.
inline bool isUntouchedSince(const Segment& segment, uint64_t hash, Tick since) {
  const TagSet& set = tagSetOf(segment, hash);
  const uint64_t bits = filterBitsOf(hash);
  return (set.filter.get() & bits) != bits &&
         std::max(set.forgotten[0].get(), set.forgotten[1].get()) <= since;
}

struct Invalidation {
  enum class Kind { None, Stale, Gone };

  Kind kind = Kind::None;
  uint64_t staleSinceMs = 0;
};

inline Invalidation invalidationOf(const Segment& segment, const TagBlock& tags) {
  const Tick beganAt = tags.beganAt();
  if (segment.header().tags.begun.get() <= beganAt) return {};
  Tick staleAt = UINT64_MAX;
  for (uint32_t index = 0; index < tags.count(); ++index) {
    if (isUntouchedSince(segment, tags.hash(index), beganAt)) [[likely]]
      continue;
    const TagHistory history = historyOf(segment, tags.hash(index));
    if (history.gone > beganAt) return {Invalidation::Kind::Gone};
    // It went stale with the first since it began. Where that one is lost, a later would bring it back.
    if (history.staleBefore > beganAt) staleAt = beganAt;
    if (history.stale > beganAt) staleAt = std::min(staleAt, history.stale);
  }
  if (staleAt == UINT64_MAX) return {};
  return {Invalidation::Kind::Stale, std::max<uint64_t>(staleAt >> kTickBits, 1)};
}

}  // namespace shmcache
