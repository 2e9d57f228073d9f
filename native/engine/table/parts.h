// Finding a value's parts, and a part's head. See format/parts.h for the rules.
#pragma once

#include "engine/format/parts.h"
#include "engine/table/chain.h"

namespace shmcache {

// Empty when it is missing, or is not what the manifest says.
inline Position findPart(const Segment& segment, const PartList& parts, uint32_t index) {
  const PartKey name = parts.keyOf(index);
  const Position at = find(segment, Key::ofPart(segment, name));
  const bool fits = at.chunk.type() == ValueType::Part && at.chunk.value().size() == parts.bytesOf(index);
  return fits ? at : Position{};
}

inline bool hasAllParts(const Segment& segment, const PartList& parts) {
  for (uint32_t index = 0; index < parts.count(); ++index) {
    if (!findPart(segment, parts, index).chunk) return false;
  }
  return true;
}

// Empty for a part that has none.
inline Position findHead(const Segment& segment, const Chunk& part) {
  if (!isPartKey(part.key())) return {};
  const auto name = loadUnaligned<PartKey>(part.keyStart());
  ChainWalk walk(segment, segment.bucketOf(hashHighOf(name.headHash)));
  while (const Chunk chunk = walk.current()) {
    const std::optional<PartList> parts = PartList::of(segment, chunk);
    if (parts && parts->manifest().id == name.id) return {&walk.link(), chunk};
    walk.advance(chunk);
  }
  return {};
}

// The writer links the head under the part's bucket lock, and only then takes the id off its slot. So the
// holder of that lock, who has found no head, knows from this whether one may yet come.
inline bool isBeingWritten(const Attachment& self, const Chunk& part) {
  if (!isPartKey(part.key())) return false;
  const uint64_t id = loadUnaligned<PartKey>(part.keyStart()).id;
  const HolderId writer = writerOf(id);
  return self.isAlive(writer) && self.segment().slot(slotIndexOf(writer)).writingParts.get() == id;
}

}  // namespace shmcache
