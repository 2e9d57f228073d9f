// A keyed hash of the folded-multiply family. Keys come from requests, so every factor is masked by a random
// word of the segment's secret: without it, nobody can choose keys that share a bucket. Part of the format.
#pragma once

#include <cstdint>
#include <cstring>
#include <string_view>

#include "engine/format/layout.h"

namespace shmcache {

template <typename Word>
inline Word loadUnaligned(const void* bytes) {
  Word word;
  std::memcpy(&word, bytes, sizeof word);
  return word;
}

inline uint64_t foldedProduct(uint64_t a, uint64_t b) {
  const __uint128_t product = static_cast<__uint128_t>(a) * b;
  return static_cast<uint64_t>(product) ^ static_cast<uint64_t>(product >> 64);
}

inline uint64_t hashBytes(const HashSecret& secret, std::string_view bytes) {
  const char* at = bytes.data();
  const char* end = at + bytes.size();
  uint64_t state = secret.words[0];
  uint64_t low = 0;
  uint64_t high = 0;
  if (bytes.size() >= 8) {
    for (; end - at > 16; at += 16) {
      state = foldedProduct(loadUnaligned<uint64_t>(at) ^ secret.words[1],
                            loadUnaligned<uint64_t>(at + 8) ^ state);
    }
    low = loadUnaligned<uint64_t>(end - at >= 8 ? at : end - 8);
    high = loadUnaligned<uint64_t>(end - 8);
  } else if (bytes.size() >= 4) {
    low = loadUnaligned<uint32_t>(at);
    high = loadUnaligned<uint32_t>(end - 4);
  } else {
    for (; at < end; ++at) low = low << 8 | static_cast<uint8_t>(*at);
  }
  state = foldedProduct(low ^ secret.words[1], high ^ state);
  return foldedProduct(state ^ secret.words[2], bytes.size() ^ secret.words[3]);
}

}  // namespace shmcache
