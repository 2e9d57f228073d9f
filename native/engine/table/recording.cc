#include "engine/table/recording.h"

namespace shmcache {
namespace {

// Empty when the recorder has fallen behind.
std::optional<uint64_t> reserve(Recording& recording, uint32_t words, uint32_t capacityWords) {
  constexpr int kTries = 64;  // each failure is another writer's success
  for (int tries = 0; tries < kTries; ++tries) {
    const uint64_t drained = recording.drainedWords.get();  // first, so that it is not past the other
    const uint64_t position = recording.reservedWords.get();
    if (position - drained > capacityWords - words) break;
    if (recording.reservedWords.swap(position, position + words)) return position;
  }
  return std::nullopt;
}

uint32_t saturated(uint64_t number) { return static_cast<uint32_t>(std::min<uint64_t>(number, UINT32_MAX)); }

}  // namespace

void record(const Attachment& self, RecordedCall call, std::string_view key, uint64_t hash,
            uint64_t valueBytes, uint64_t expiresAtMs) {
  const Segment& segment = self.segment();
  Recording& recording = segment.header().recording;
  const EventRing ring(segment);
  const uint64_t nowMs = self.nowMs();
  // Should this undo the work of a recorder that has just come, its next renewal repeats that.
  if (ring.capacityWords() == 0 || hasRecorderLapsed(segment, nowMs))
    return segment.header().lifecycle.recordBelow.put(0);

  const std::string_view text = recording.withKeys.get() != 0 ? key.substr(0, kMaxKeyBytes) : prefixOf(key);
  const uint32_t words = EventRing::wordsFor(static_cast<uint32_t>(text.size()));
  const std::optional<uint64_t> position =
      words <= ring.capacityWords() ? reserve(recording, words, ring.capacityWords()) : std::nullopt;
  if (!position) return recording.lostEvents.addAtomically(1);

  Event event;
  std::memset(&event, 0, words * EventRing::kWordBytes);
  event.textBytes = text.size();
  event.hash = hash;
  event.atMs = nowMs;
  event.keyBytes = key.size();
  event.call = static_cast<uint8_t>(call);
  event.valueBytes = saturated(valueBytes);
  event.ttlMs = expiresAtMs == 0 ? 0 : saturated(std::max(expiresAtMs, nowMs + 1) - nowMs);
  text.copy(event.text, text.size());
  ring.write(*position, event);
}

void recordGet(const Attachment& self, std::string_view key, uint64_t hash, EntryState state,
               uint64_t valueBytes, uint64_t expiresAtMs) {
  if (state == EntryState::Live) return record(self, RecordedCall::Hit, key, hash, valueBytes, expiresAtMs);
  // No larger segment would have had it either. Of an invalidation this is the only trace.
  if (state == EntryState::Stale || state == EntryState::Expired)
    record(self, RecordedCall::Delete, key, hash);
  record(self, RecordedCall::Miss, key, hash);
}

void recordSet(const Attachment& self, const Key& key, const Content& content) {
  const uint64_t valueBytes = content.tags.size() + content.value.size();
  record(self, RecordedCall::Set, key.bytes, key.hash, valueBytes, content.expiresAtMs);
}

}  // namespace shmcache
