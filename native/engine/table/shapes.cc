#include "engine/table/shapes.h"

#include <algorithm>
#include <cstring>

#include "engine/format/hash.h"
#include "engine/table/parts.h"

namespace shmcache {
namespace {

// A shape lies in one of this many slots from its id on. A search passes over empty ones, so freeing a slot
// hides nothing.
constexpr uint32_t kShapeWindow = 32;
// With 64 bytes of the region to each slot, the room runs out while a fifth of the slots are free.
constexpr uint32_t kMinRecordBytes = 80;

// The same in every segment, so that a table can be copied. Names that are chosen to collide only go inline.
constexpr HashSecret kShapeSecret = {
    {0x243f6a8885a308d3, 0x93198a2e03707344, 0xa4093822299f31d0, 0x882efa98ec4e6c89}};

// Each is written before the swap that publishes its record, and read after a load of that slot.
using RecordWord = Shared<uint64_t>;

ShapeId idOfNames(std::string_view names) { return std::max(hashHighOf(hashBytes(kShapeSecret, names)), 1u); }

uint32_t slotCount(const Segment& segment) { return segment.identity().regions.shapeSlots; }
uint32_t capacityOf(const Segment& segment) { return segment.identity().regions.shapeBytes; }
uint32_t windowOf(const Segment& segment) { return std::min(kShapeWindow, slotCount(segment)); }

ShapeSlot& shapeSlot(const Segment& segment, uint32_t index) {
  return segment.at<ShapeSlot>(segment.layout().shapeSlots +
                               (index & (slotCount(segment) - 1)) * sizeof(ShapeSlot));
}

RecordWord& recordWord(const Segment& segment, uint64_t offset) {
  return segment.at<RecordWord>(segment.layout().shapes + offset);
}

uint64_t recordBytesFor(uint64_t nameBytes) {
  return std::max<uint64_t>(roundUp(sizeof(ShapeRecord) + nameBytes, sizeof(RecordWord)), kMinRecordBytes);
}

// A record that lies within the region, whatever else may be wrong with it.
struct RecordView {
  ShapeId id = kNoShape;
  uint32_t nameBytes = 0;
  uint32_t offset = 0;

  uint32_t end() const { return offset + static_cast<uint32_t>(recordBytesFor(nameBytes)); }
};

RecordView recordAt(const Segment& segment, uint32_t slotWord) {
  const uint64_t offset = slotWord - 1;
  if (offset % sizeof(RecordWord) != 0 || offset + sizeof(ShapeRecord) > capacityOf(segment)) return {};
  const auto record = std::bit_cast<ShapeRecord>(recordWord(segment, offset).get());
  if (record.bytes > kMaxShapeBytes || offset + recordBytesFor(record.bytes) > capacityOf(segment)) return {};
  return {record.id, record.bytes, static_cast<uint32_t>(offset)};
}

RecordView findRecord(const Segment& segment, ShapeId id) {
  for (uint32_t step = 0; step < windowOf(segment); ++step) {
    const RecordView record = recordAt(segment, shapeSlot(segment, id + step).get());
    if (record.id == id) return record;
  }
  return {};
}

std::string namesIn(const Segment& segment, const RecordView& record) {
  std::string names(record.nameBytes, '\0');
  for (size_t at = 0; at < names.size(); at += sizeof(RecordWord)) {
    const uint64_t word = recordWord(segment, record.offset + sizeof(ShapeRecord) + at).get();
    std::memcpy(&names[at], &word, std::min(sizeof word, names.size() - at));
  }
  return names;
}

// One use for the first quarter of the room, and twice as many for each sixteenth after it.
uint32_t usesToFill(uint64_t bytes, uint32_t capacityBytes) {
  const uint64_t sixteenth = (bytes - 1) * 16 / capacityBytes;
  return 1u << (std::max<uint64_t>(sixteenth, 3) - 3);
}

std::optional<uint32_t> reserveRecord(const Segment& segment, uint64_t bytes, uint32_t uses) {
  Shared<uint32_t>& usedBytes = segment.header().shapes.usedBytes;
  // A swap fails only when another writer has taken room, of which there is only so much.
  for (;;) {
    const uint32_t offset = usedBytes.get();
    const uint64_t end = offset + bytes;
    const bool fits = offset % sizeof(RecordWord) == 0 && end <= capacityOf(segment);
    if (!fits || uses < usesToFill(end, capacityOf(segment))) return std::nullopt;
    if (usedBytes.swap(offset, static_cast<uint32_t>(end))) return offset;
  }
}

void writeRecord(const Segment& segment, uint32_t offset, ShapeId id, std::string_view names) {
  const ShapeRecord record{id, static_cast<uint32_t>(names.size())};
  recordWord(segment, offset).put(std::bit_cast<uint64_t>(record));
  for (size_t at = 0; at < names.size(); at += sizeof(RecordWord)) {
    uint64_t word = 0;
    std::memcpy(&word, &names[at], std::min(sizeof word, names.size() - at));
    recordWord(segment, offset + sizeof record + at).put(word);
  }
}

bool hasFreeSlot(const Segment& segment, ShapeId id) {
  for (uint32_t step = 0; step < windowOf(segment); ++step) {
    if (shapeSlot(segment, id + step).get() == 0) return true;
  }
  return false;
}

// Writers of one id try the same slots in the same order, so each meets the record of any that came first.
void tryAddRecord(const Segment& segment, ShapeId id, std::string_view names, uint32_t uses) {
  if (names.size() > kMaxShapeBytes || !hasFreeSlot(segment, id)) return;
  const std::optional<uint32_t> offset = reserveRecord(segment, recordBytesFor(names.size()), uses);
  if (!offset) return;
  writeRecord(segment, *offset, id, names);
  for (uint32_t step = 0; step < windowOf(segment); ++step) {
    ShapeSlot& slot = shapeSlot(segment, id + step);
    if (slot.swap(0, *offset + 1) || recordAt(segment, slot.get()).id == id) return;
  }
}

bool isSoundAt(const Segment& segment, uint32_t index, const RecordView& record) {
  const bool inWindow = ((index - record.id) & (slotCount(segment) - 1)) < windowOf(segment);
  return inWindow && idOfNames(namesIn(segment, record)) == record.id;
}

bool coversRecords(const Segment& segment, uint32_t usedBytes, uint32_t recordsEnd) {
  return usedBytes % sizeof(RecordWord) == 0 && recordsEnd <= usedBytes && usedBytes <= capacityOf(segment);
}

// Seven bits a byte, the lowest first. Takes it off the front of `bytes`.
std::optional<uint64_t> takeCount(std::string_view& bytes) {
  constexpr size_t kMaxCountBytes = 5;
  uint64_t count = 0;
  for (size_t at = 0; at < std::min(bytes.size(), kMaxCountBytes); ++at) {
    const uint8_t byte = bytes[at];
    count |= uint64_t{byte & 0x7fu} << 7 * at;
    if (byte >= 0x80) continue;
    bytes.remove_prefix(at + 1);
    return count;
  }
  return std::nullopt;
}

// Reads as much of a value's list of shapes as `start` holds.
template <typename Test>
bool allListedShapes(std::string_view start, Test test) {
  takeCount(start);
  for (uint64_t left = takeCount(start).value_or(0) / 2; left > 0 && start.size() >= sizeof(ShapeId);
       --left) {
    const auto id = loadUnaligned<ShapeId>(start.data());
    start.remove_prefix(sizeof id);
    if (id == kNoShape && !takeCount(start)) break;
    if (id != kNoShape && !test(id)) return false;
  }
  return true;
}

bool listsLostShape(const Segment& segment, std::string_view start) {
  return !allListedShapes(start, [&](ShapeId id) { return findRecord(segment, id).id == id; });
}

}  // namespace

ShapeId shareShape(const Attachment& self, std::string_view names, uint32_t uses) {
  const Segment& segment = self.segment();
  if (self.readOnly() || slotCount(segment) == 0) return kNoShape;
  const ShapeId id = idOfNames(names);
  if (findRecord(segment, id).id != id) tryAddRecord(segment, id, names, uses);
  if (namesOfShape(segment, id) == names) return id;
  segment.header().shapes.refusals.add(1);
  // Other refusals only ask for more uses first.
  const uint64_t end = segment.header().shapes.usedBytes.get() + recordBytesFor(names.size());
  self.count(Counter::shapeOverflows,
             names.size() <= kMaxShapeBytes && (end > capacityOf(segment) || !hasFreeSlot(segment, id)));
  return kNoShape;
}

std::optional<std::string> namesOfShape(const Segment& segment, ShapeId id) {
  const RecordView record = findRecord(segment, id);
  if (record.id == kNoShape) return std::nullopt;
  std::string names = namesIn(segment, record);
  if (idOfNames(names) != id) return std::nullopt;
  return names;
}

std::optional<ShapedValue> ShapedValue::from(std::string_view bytes) {
  std::string_view rest = bytes;
  const std::optional<uint64_t> head = takeCount(rest);
  if (!head || *head / 2 > rest.size()) return std::nullopt;
  rest.remove_prefix(*head / 2);
  return ShapedValue{bytes.substr(0, bytes.size() - rest.size()), rest, (*head & kWideText) != 0};
}

bool hasShapesOf(const Segment& segment, std::string_view value) {
  return ShapedValue::from(value) && !listsLostShape(segment, value);
}

bool copyShapesOf(std::string_view value, const Segment& from, const Attachment& to) {
  return slotCount(to.segment()) != 0 && allListedShapes(value, [&](ShapeId id) {
           if (findRecord(to.segment(), id).id == id) return true;
           const std::optional<std::string> names = namesOfShape(from, id);
           if (!names) fail(FaultCode::UnknownShape);
           return shareShape(to, *names, UINT32_MAX) == id;
         });
}

bool hasShapesOf(const Segment& segment, const PartList& parts) {
  if (parts.type() != ValueType::Shaped) return true;
  const Chunk first = findPart(segment, parts, 0).chunk;
  return first && !listsLostShape(segment, first.value());
}

ShapeUsage shapeUsageOf(const Segment& segment) {
  if (slotCount(segment) == 0) return {};
  const ShapeTable& table = segment.header().shapes;
  ShapeUsage usage{0, table.usedBytes.get(), capacityOf(segment), table.refusals.get()};
  for (uint32_t index = 0; index < slotCount(segment); ++index)
    usage.shapes += shapeSlot(segment, index).get() != 0;
  return usage;
}

void checkShapes(const Segment& segment) {
  if (slotCount(segment) == 0) return;
  uint32_t recordsEnd = 0;
  for (uint32_t index = 0; index < slotCount(segment); ++index) {
    const ShapeSlot& slot = shapeSlot(segment, index);
    const uint32_t word = slot.get();
    if (word == 0) continue;
    const RecordView record = recordAt(segment, word);
    if (!isSoundAt(segment, index, record)) corrupt(segment.offsetOf(&slot), "a shape is damaged");
    recordsEnd = std::max(recordsEnd, record.end());
  }
  // Read last, because a writer raises it first.
  if (!coversRecords(segment, segment.header().shapes.usedBytes.get(), recordsEnd))
    corrupt(offsetof(Header, shapes), "the shape table is wrong about its size");
}

void repairShapes(const Segment& segment) {
  if (slotCount(segment) == 0) return;
  uint32_t recordsEnd = 0;
  for (uint32_t index = 0; index < slotCount(segment); ++index) {
    ShapeSlot& slot = shapeSlot(segment, index);
    const uint32_t word = slot.get();
    if (word == 0) continue;
    const RecordView record = recordAt(segment, word);
    if (isSoundAt(segment, index, record)) {
      recordsEnd = std::max(recordsEnd, record.end());
    } else {
      slot.swap(word, 0);
    }
  }
  Shared<uint32_t>& usedBytes = segment.header().shapes.usedBytes;
  if (const uint32_t used = usedBytes.get(); !coversRecords(segment, used, recordsEnd))
    usedBytes.swap(used, recordsEnd);
}

}  // namespace shmcache
