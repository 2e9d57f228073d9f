// UTF-16 to Latin-1 or WTF-8. Vectors take whole blocks, and scalar code takes what is left.
#include <cstdint>

#include "binding/simd.h"
#include "binding/transcode.h"

namespace shmcache::binding {
namespace {

constexpr uint16_t kMaxAscii = 0x7f;
constexpr uint16_t kMaxLatin1 = 0xff;
constexpr uint16_t kSurrogateMask = 0xfc00;
constexpr uint16_t kHighSurrogate = 0xd800;
constexpr uint16_t kLowSurrogate = 0xdc00;

struct Encoding {
  const char16_t* in;
  const char16_t* end;
  char* out;

  size_t unitsLeft() const { return end - in; }
};

void encodeCodePoint(Encoding& at) {
  char32_t point = *at.in++;
  if (point <= kMaxAscii) {
    *at.out++ = static_cast<char>(point);
    return;
  }
  if ((point & kSurrogateMask) == kHighSurrogate && at.in != at.end &&
      (*at.in & kSurrogateMask) == kLowSurrogate) {
    point = 0x10000 + ((point & 0x3ff) << 10 | (*at.in++ & 0x3ff));
  }
  const int tail = point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  *at.out++ = static_cast<char>(0xff80 >> tail | point >> 6 * tail);
  for (int shift = 6 * (tail - 1); shift >= 0; shift -= 6)
    *at.out++ = static_cast<char>(0x80 | (point >> shift & 0x3f));
}

#ifdef SHMCACHE_SIMD
using namespace simd;

constexpr size_t kBlockUnits = 8;

U16x8 blockAt(const char16_t* units, size_t block) { return load<U16x8>(units + block * kBlockUnits); }

// `max` is one less than a power of two, so the OR of several blocks can stand for them all.
bool allAtMost(U16x8 units, uint16_t max) {
  return allTopBits(U8x16((units & static_cast<uint16_t>(~max)) == 0));
}

inline void narrowBlocks(Encoding& at, uint16_t max) {
  for (; at.unitsLeft() >= 4 * kBlockUnits; at.in += 4 * kBlockUnits, at.out += 4 * kBlockUnits) {
    const U16x8 a = blockAt(at.in, 0), b = blockAt(at.in, 1), c = blockAt(at.in, 2), d = blockAt(at.in, 3);
    if (!allAtMost(a | b | c | d, max)) break;
    store(at.out, narrow(a, b));
    store(at.out + 2 * kBlockUnits, narrow(c, d));
  }
  for (; at.unitsLeft() >= kBlockUnits; at.in += kBlockUnits, at.out += kBlockUnits) {
    const U16x8 units = blockAt(at.in, 0);
    if (!allAtMost(units, max)) break;
    const U8x16 bytes = narrow(units, units);
    std::memcpy(at.out, &bytes, kBlockUnits);
  }
}

// Any block, with no branch on the length of a sequence: prose mixes those beyond prediction. Each lane makes
// its own bytes. SSE2 has no shuffle to close the gaps, so each is stored as four, over the last one's
// excess. Reads one unit past the block, and takes it if it completes a pair.
inline void encodeBlock(Encoding& at) {
  const U16x8 unit = load<U16x8>(at.in);
  const U16x8 next = load<U16x8>(at.in + 1);
  at.in += kBlockUnits;

  const U16x8 fitsOne = U16x8(unit >> 7 == 0);
  const U16x8 fitsTwo = U16x8(unit >> 11 == 0);
  const U16x8 asTwo = 0x80c0 | unit >> 6 | (unit << 8 & 0x3f00);
  const U16x8 asThree = 0x80e0 | unit >> 12 | (unit << 2 & 0x3f00);
  U16x8 head = select(fitsOne, unit, select(fitsTwo, asTwo, asThree));  // the first two bytes
  U16x8 tail = 0x80 | (unit & 0x3f);                                    // the third and fourth
  U16x8 length = 3 + fitsOne + fitsTwo;                                 // a mask is -1

  const U16x8 startsPair =
      U16x8((unit & kSurrogateMask) == kHighSurrogate) & U16x8((next & kSurrogateMask) == kLowSurrogate);
  if (anyTopBit(U8x16(startsPair))) {
    const U16x8 upper = (unit & 0x3ff) + 0x40;  // the code point, but for its last ten bits
    head = select(startsPair, 0x80f0 | upper >> 8 | (upper << 6 & 0x3f00), head);
    tail = select(startsPair, 0x8080 | (upper << 4 & 0x30) | (next >> 6 & 0xf) | (next << 8 & 0x3f00), tail);
    const U16x8 endsPair = U16x8(shiftUp<sizeof(char16_t)>(U8x16(startsPair)));
    length = (length - startsPair) & ~endsPair;
    at.in += startsPair[kBlockUnits - 1] & 1;
  }

  uint32_t sequences[kBlockUnits];
  uint16_t lengths[kBlockUnits];
  spill(sequences, zipLow(head, tail), zipHigh(head, tail));
  spill(lengths, length);
#pragma GCC unroll 8
  for (size_t lane = 0; lane < kBlockUnits; ++lane) {
    std::memcpy(at.out, &sequences[lane], sizeof(uint32_t));
    at.out += lengths[lane];
  }
}
#endif

// Copies units as bytes, up to the first that is over `max`.
inline void narrowRun(Encoding& at, uint16_t max) {
#ifdef SHMCACHE_SIMD
  narrowBlocks(at, max);
#endif
  while (at.in != at.end && *at.in <= max) *at.out++ = static_cast<char>(*at.in++);
}

bool restIsLatin1(Encoding at) {
#ifdef SHMCACHE_SIMD
  for (; at.unitsLeft() >= 4 * kBlockUnits; at.in += 4 * kBlockUnits) {
    const U16x8 seen = blockAt(at.in, 0) | blockAt(at.in, 1) | blockAt(at.in, 2) | blockAt(at.in, 3);
    if (!allAtMost(seen, kMaxLatin1)) return false;
  }
#endif
  while (at.in != at.end && *at.in <= kMaxLatin1) ++at.in;
  return at.in == at.end;
}

}  // namespace

size_t encodeWtf8(std::u16string_view units, char* bytes) {
  Encoding at{units.data(), units.data() + units.size(), bytes};
#ifdef SHMCACHE_SIMD
  while (at.unitsLeft() > kBlockUnits) {
    if (allAtMost(blockAt(at.in, 0), kMaxAscii)) {
      narrowBlocks(at, kMaxAscii);
    } else {
      encodeBlock(at);
    }
  }
#endif
  while (at.in != at.end) encodeCodePoint(at);
  return at.out - bytes;
}

Text encodeText(std::u16string_view units, char* bytes) {
  Encoding at{units.data(), units.data() + units.size(), bytes};
  // ASCII is the same in both forms, so the choice can wait for the first unit that is not.
  narrowRun(at, kMaxAscii);
  if (restIsLatin1(at)) {
    narrowRun(at, kMaxLatin1);
    return {{bytes, units.size()}, true};
  }
  const size_t asciiBytes = at.out - bytes;
  return {{bytes, asciiBytes + encodeWtf8(units.substr(asciiBytes), at.out)}, false};
}

}  // namespace shmcache::binding
