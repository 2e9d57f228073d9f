// The ring in which handles leave their calls for a recorder. It is counted in words, and never cleared.
//
//   an event:  | seal 6 | text's length 2 | hash 8 | time, key's length, call 8 | value's length 4 | ttl 4 |
//   text |
//
// The seal is a hash of the event and of its position, and is written last. So whatever a dead, stopped or
// lapped writer has left, or damage has, is no event, and nobody needs to wait or to repair.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string_view>

#include "engine/format/hash.h"
#include "engine/format/segment.h"

namespace shmcache {

enum class RecordedCall : uint8_t { Hit, Miss, Set, Delete, Touch, Clear };

// A recorder renews its claim long before this. One that is killed or stopped does not, which ends it.
inline constexpr uint64_t kRecorderLastsMs = 2000;

// What Lifecycle::recordBelow is compared with.
inline uint32_t sampleHashOf(uint64_t hash) { return static_cast<uint32_t>(hash >> 40); }

inline bool hasRecorderLapsed(const Segment& segment, uint64_t nowMs) {
  // It wraps once the time has passed. The margin is for a renewal since the caller read the clock.
  return segment.header().recording.lapsesAtMs.get() - nowMs > 2 * kRecorderLastsMs;
}

// Up to the first colon, with it. Empty when there is none, or none early enough to name a kind of key.
inline std::string_view prefixOf(std::string_view key) {
  constexpr size_t kMaxPrefixBytes = 64;
  const size_t colon = key.substr(0, kMaxPrefixBytes).find(':');
  return key.substr(0, colon == std::string_view::npos ? 0 : colon + 1);
}

struct Event {
  uint64_t textBytes : 16;
  uint64_t seal : 48;
  uint64_t hash;
  uint64_t atMs : 42;
  uint64_t keyBytes : 13;
  uint64_t call : 9;
  uint32_t valueBytes;
  uint32_t ttlMs;           // 0 is none
  char text[kMaxKeyBytes];  // the key or its prefix, padded with zeros to a word
};

inline constexpr uint32_t kEventHeadBytes = offsetof(Event, text);
static_assert(kEventHeadBytes == 32);

class EventRing {
 public:
  static constexpr uint32_t kWordBytes = sizeof(uint64_t);

  explicit EventRing(const Segment& segment) : segment_(segment) {}

  static uint32_t wordsFor(uint32_t textBytes) {
    return static_cast<uint32_t>(roundUp(kEventHeadBytes + textBytes, kWordBytes) / kWordBytes);
  }
  uint32_t capacityWords() const { return segment_.identity().regions.recordingBytes / kWordBytes; }

  // The caller has reserved the room.
  void write(uint64_t position, Event& event) const {
    event.seal = sealOf(position, event);
    const char* bytes = reinterpret_cast<const char*>(&event);
    for (uint32_t index = 1; index < wordsFor(event.textBytes); ++index)
      word<Relaxed>(position + index).set(loadUnaligned<uint64_t>(bytes + index * kWordBytes));
    word<Shared>(position).put(loadUnaligned<uint64_t>(bytes));  // pairs with the first load in read()
  }

  // False unless a whole event starts at `position`.
  bool read(uint64_t position, Event& event) const {
    char* bytes = reinterpret_cast<char*>(&event);
    const uint64_t first = word<Shared>(position).get();
    std::memcpy(bytes, &first, kWordBytes);
    if (event.textBytes > kMaxKeyBytes) return false;
    for (uint32_t index = 1; index < wordsFor(event.textBytes); ++index) {
      const uint64_t next = word<Relaxed>(position + index).get();
      std::memcpy(bytes + index * kWordBytes, &next, kWordBytes);
    }
    return event.seal == sealOf(position, event);
  }

 private:
  template <template <typename> typename Word>
  Word<uint64_t>& word(uint64_t position) const {
    return segment_.at<Word<uint64_t>>(segment_.layout().recording +
                                       (position & (capacityWords() - 1)) * kWordBytes);
  }

  uint64_t sealOf(uint64_t position, const Event& event) const {
    HashSecret secret = segment_.identity().secret;
    secret.words[0] ^= position;
    const std::string_view sealed(reinterpret_cast<const char*>(&event), kEventHeadBytes + event.textBytes);
    return hashBytes(secret, sealed.substr(kWordBytes)) >> 16;
  }

  const Segment& segment_;
};

}  // namespace shmcache
