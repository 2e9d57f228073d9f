#include "engine/table/large_value.h"

#include "engine/table/parts.h"

namespace shmcache {
namespace {

// Past this many, a reader that can takes the lock, so that a key that is rewritten without pause can be
// read.
constexpr int kUnlockedReads = 3;

// One try at writing a value. While it lasts its parts are safe from eviction, and unless it has linked their
// head it takes them along.
class PartWriter {
 public:
  PartWriter(Attachment& self, const Key& key, const Content& content)
      : self_(self), key_(key), content_(content), parts_(key.hash, newManifest(self, content)) {
    self.slot().writingParts.put(parts_.manifest().id);
  }
  PartWriter(const PartWriter&) = delete;
  ~PartWriter() {
    if (!linked_) discard();
    self_.slot().writingParts.put(0);
  }

  void writeParts(Queue queue) {
    for (uint32_t index = 0; index < parts_.count(); ++index) {
      const PartKey name = parts_.keyOf(index);
      const Content part{ValueType::Part,
                         content_.value.substr(parts_.startOf(index), parts_.bytesOf(index))};
      edit(self_, Key::ofPart(self_.segment(), name),
           [&](Edit& entry) { return entry.tryStoreIn(queue, part); });
    }
  }

  // Whether it was admitted. Empty when a part has gone meanwhile, as in a clear.
  std::optional<bool> linkHead(const Admit& admit) {
    const std::optional<bool> admitted = edit(self_, key_, [&](Edit& entry) -> std::optional<bool> {
      Content head = content_;
      if (!admit(entry, head)) return false;
      if (!hasAllParts(self_.segment(), parts_)) return std::nullopt;
      head.type = ValueType::Parted;
      head.value = {reinterpret_cast<const char*>(&parts_.manifest()), sizeof(Manifest)};
      entry.store(head);
      return true;
    });
    linked_ = admitted.value_or(false);
    return admitted;
  }

 private:
  static Manifest newManifest(Attachment& self, const Content& content) {
    return {.id = self.nextPartsId(),
            .valueBytes = content.value.size(),
            .partBytes = partBytesOf(self.segment().geometry()),
            .type = static_cast<uint32_t>(content.type)};
  }

  void discard() noexcept {
    try {
      const SharedGuard shared(self_);
      removeParts(BucketGuard(shared, key_.stripe), parts_);
    } catch (const Fault&) {
      // They are orphans now.
    }
  }

  Attachment& self_;
  const Key& key_;
  const Content& content_;
  const PartList parts_;
  bool linked_ = false;
};

// What a reader wants copied. By default, nothing.
struct CopyRequest {
  Scratch* copy = nullptr;
  uint64_t knownVersion = kNoVersion;
  CopyWhen when = CopyWhen::Live;
};

// A look at a key that may be a head. Its result stands for the whole value, which is not copied yet.
struct HeadView {
  HeadView() = default;
  HeadView(const Attachment& self, const Key& key, const CopyRequest& request, uint64_t sequence) {
    const Chunk chunk = find(self.segment(), key).chunk;
    const bool wanted = request.copy != nullptr && chunk.stamp().version != request.knownVersion;
    result = readChunk(self, chunk, wanted ? request.copy : nullptr, sequence);
    if (!chunk.isHead()) return;
    result.value = {};  // the manifest
    const std::optional<PartList> list = PartList::of(self.segment(), chunk);
    if (!list) corrupt(chunk.offset(), "a large value's manifest is damaged");
    result.chunk = chunk.withType(list->type());
    result.partedBytes = list->manifest().valueBytes;
    const bool tagsAlone = wanted && request.copy->tags() != nullptr && !request.copy->tags()->valueToo;
    if (wanted && !tagsAlone && (result.live() || request.when == CopyWhen::EvenExpired)) toCopy = list;
  }

  ReadResult result;
  std::optional<PartList> toCopy;
};

bool copyPart(const Segment& segment, const PartList& parts, uint32_t index, char* value) {
  const Chunk part = findPart(segment, parts, index).chunk;
  if (part) std::memcpy(value + parts.startOf(index), part.valueStart(), parts.bytesOf(index));
  return static_cast<bool>(part);
}

[[noreturn]] void partIsMissing(const Chunk& head) {
  corrupt(head.offset(), "a part of a large value is missing");
}

// Each part is validated by itself, so writes to the stripe's other keys cost no more than that part again.
bool tryCopyParts(Attachment& self, const Key& key, const PartList& parts, char* value) {
  const Segment& segment = self.segment();
  bool found = true;
  for (uint32_t index = 0; found && index < parts.count(); ++index) {
    readConsistently(self, key.stripe, [&](uint64_t) {
      found = copyPart(segment, parts, index, value);
      if (found) return;
      const Chunk head = find(segment, key).chunk;
      const std::optional<PartList> now = PartList::of(segment, head);
      if (now && now->manifest().id == parts.manifest().id) partIsMissing(head);
    });
  }
  return found;
}

// A use is noted only under an unmoved sequence, which on a busy stripe would not outlast a long copy.
void catchUp(Attachment& self, const Key& key, ReadResult& result) {
  HeadView now;
  readConsistently(self, key.stripe, [&](uint64_t sequence) { now = HeadView(self, key, {}, sequence); });
  if (now.result.chunk.stamp().version == result.chunk.stamp().version && now.result.state == result.state)
    result = now.result;
}

ReadResult readUnderLock(Attachment& self, const Key& key, const CopyRequest& request) {
  const SharedGuard shared(self);
  const BucketGuard bucket(shared, key.stripe);
  HeadView view(self, key, request, bucket.stripe().sequence.get());
  if (!view.toCopy) return view.result;
  char* value = request.copy->reserve(view.result.partedBytes);
  for (uint32_t index = 0; index < view.toCopy->count(); ++index) {
    if (!copyPart(self.segment(), *view.toCopy, index, value)) partIsMissing(view.result.chunk);
  }
  view.result.value = {value, view.result.partedBytes};
  return view.result;
}

}  // namespace

bool storeInParts(Attachment& self, const Key& key, const Content& content, const Admit& admit) {
  // It runs from the first failure, as the copying, or a stop in the middle of it, is no wait.
  std::optional<int64_t> deadlineNs;
  for (int64_t pauseNs = 100'000;; pauseNs = std::min<int64_t>(2 * pauseNs, 20'000'000)) {
    // Asked first too, so that a write that is refused evicts nothing.
    const std::optional<Queue> queue = edit(self, key, [&](const Edit& entry) -> std::optional<Queue> {
      Content admitted = content;
      if (!admit(entry, admitted)) return std::nullopt;
      if (!deadlineNs && isRecorded(self, key.hash)) recordSet(self, key, admitted);
      // A rewrite is a use. Noted only at its end, the new parts could push out the value that they replace.
      if (entry.live() && entry.chunk().stamp().heat == 0) raiseHeat(entry.bucket(), entry.chunk());
      return entry.queueForNewValue();
    });
    if (!queue) return false;
    try {
      PartWriter writer(self, key, content);
      writer.writeParts(*queue);
      if (const std::optional<bool> admitted = writer.linkHead(admit)) return *admitted;
    } catch (const Fault& fault) {
      // Many such writers at once have filled the segment. Ours are gone now, which lets the others finish.
      if (fault.code != FaultCode::FullOfLeases) throw;
    }
    if (deadlineNs && os::steadyNs() >= *deadlineNs) fail(FaultCode::FullOfLeases);
    if (!deadlineNs) deadlineNs = os::steadyNs() + self.lockTimeoutMs() * 1'000'000;
    os::sleepNs(pauseNs);
  }
}

ReadResult peekInParts(Attachment& self, Key key, Scratch* copy, uint64_t knownVersion, CopyWhen when) {
  const CopyRequest request{copy, knownVersion, when};
  for (int tries = 0;; ++tries) {
    if (tries >= kUnlockedReads) {
      if (!self.readOnly()) return readUnderLock(self, key, request);
      if (self.timeLeftNs() <= 0) throw Fault{.code = FaultCode::KeepsChanging};
    }
    HeadView view;
    readConsistently(self, key.stripe,
                     [&](uint64_t sequence) { view = HeadView(self, key, request, sequence); });
    if (!view.toCopy) return view.result;
    // What is lent lasts until the call returns, so a long run of tries must not borrow for each.
    char* value = copy->reserveFor(tries < kUnlockedReads ? view.toCopy->type() : ValueType::None,
                                   view.result.partedBytes);
    if (!tryCopyParts(self, key, *view.toCopy, value)) continue;
    catchUp(self, key, view.result);
    view.result.value = {value, view.result.partedBytes};
    return view.result;
  }
}

}  // namespace shmcache
