// The shape table keeps each object's list of property names once. It only grows, and takes no lock: a record
// is written in room that one compare-and-swap has reserved, and published by another. A death between the
// two wastes that room.
//
// A shape's id is a hash of its names, and not its place. So damage can lose a shape, but cannot hand its id
// to another, and adding the shape again gives the values that use it their meaning back.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "engine/format/parts.h"
#include "engine/lifecycle/attachment.h"

namespace shmcache {

// The id of the shape with these names, which the caller has stored in `uses` values. The fuller the table,
// the more uses it asks of a new shape, so that those which never come back cannot fill it. kNoShape is a
// refusal.
ShapeId shareShape(const Attachment& self, std::string_view names, uint32_t uses);

// Empty when the shape is absent or damaged.
std::optional<std::string> namesOfShape(const Segment& segment, ShapeId id);

// What the engine reads of a Shaped value. docs/values.md specifies the rest.
//
//   | structure's bytes, wide | shapes, a flag | id, and if kNoShape a length | ... | text |
//                             '------------------- structure -----------------------'
struct ShapedValue {
  static constexpr char kWideText = 1;  // in the first byte: the text is WTF-8, and not Latin-1

  // Empty unless `bytes` holds at least a whole structure.
  static std::optional<ShapedValue> from(std::string_view bytes);

  std::string_view structure;  // with the length before it
  std::string_view text;
  bool wide;
};

// Whether the table has every shape that a Shaped value names by id.
bool hasShapesOf(const Segment& segment, std::string_view value);
// Adds them to the table of `to`, however full that is. False when one finds no room.
bool copyShapesOf(std::string_view value, const Segment& from, const Attachment& to);
// The same as hasShapesOf for a large value, as far as its first part lists them. True for a value of any
// other type.
bool hasShapesOf(const Segment& segment, const PartList& parts);

struct ShapeUsage {
  uint32_t shapes;
  uint32_t usedBytes;
  uint32_t capacityBytes;
  uint64_t refusals;
};

ShapeUsage shapeUsageOf(const Segment& segment);

// Throws at the first damage. Both may run beside writers.
void checkShapes(const Segment& segment);
// Drops the shapes that are damaged.
void repairShapes(const Segment& segment);

}  // namespace shmcache
