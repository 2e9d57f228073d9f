#include "canaries.h"

#include <memory>
#include <thread>

#include "engine/table/write.h"
#include "worker.h"

namespace shmcache::test {
namespace {

void overrunHeap(Attachment& self, const Key& key) {
  const auto tooSmall = std::make_unique<char[]>(1);
  Scratch copy({tooSmall.get(), kMinZoneBytes});
  get(self, key, copy);
}

void overrunMapping(const Segment& segment) {
  std::printf("%d\n", segment.at<volatile char>(segment.geometry().fileBytes));
}

void misalign(const Segment& segment) {
  std::printf("%u\n", Chunk::tryAt(segment, segment.layout().zones + 1).bytes());
}

// Two attachments write one value without its lock.
void race(const TemporarySegment& segment, uint64_t offset) {
  const Attachment first(segment.access(), {});
  const Attachment second(segment.access(), {});
  const std::string value = valueFor(0, 2);
  const auto scribble = [&](const Attachment* self) {
    for (int times = 0; times < 1000; ++times) {
      copyIn(LockKind::Bucket, &self->segment().at<char>(offset), value.data(), value.size());
      std::this_thread::yield();
    }
  };
  const std::jthread other(scribble, &first);
  scribble(&second);
}

void tear(Attachment& self, const Key& key, const Chunk& chunk) {
  chunk.valueStart()[chunk.valueBytes() - 1] ^= 1;
  Scratch copy;
  checkedSerialIn(get(self, key, copy).value, 0);
}

}  // namespace

void runCanary(std::string_view name) {
  const TemporarySegment segment(crampedGeometry(Policy::S3Fifo, kMinZones));
  Attachment self(segment.access(), {});
  const Key key = keyOf(self, "canary");
  set(self, key, {ValueType::Bytes, valueFor(0, 1)});
  const Chunk chunk = peek(self, key, nullptr).chunk;

  if (name == "heap") overrunHeap(self, key);
  if (name == "mapping") overrunMapping(self.segment());
  if (name == "alignment") misalign(self.segment());
  if (name == "race") race(segment, self.segment().offsetOf(chunk.valueStart()));
  if (name == "value") tear(self, key, chunk);
}

}  // namespace shmcache::test
