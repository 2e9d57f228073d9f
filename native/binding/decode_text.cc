// WTF-8 to UTF-16. Vectors take blocks that are sound, and scalar code takes damage and what is left at the
// end. Every step starts and ends between two sequences.
#include <cstdint>

#include "binding/simd.h"
#include "binding/transcode.h"

namespace shmcache::binding {
namespace {

constexpr char32_t kReplacement = 0xfffd;

struct Decoding {
  const uint8_t* in;
  const uint8_t* end;
  char16_t* out;

  size_t bytesLeft() const { return end - in; }
};

inline void decodeSequence(Decoding& at) {
  static constexpr char32_t kLeastWithTail[] = {0, 0x80, 0x800, 0x10000};
  char32_t point = *at.in++;
  if (point >= 0xc2 && point < 0xf8) {
    const int tail = point >= 0xf0 ? 3 : point >= 0xe0 ? 2 : 1;
    point &= 0x3f >> tail;
    int missing = tail;
    for (; missing > 0 && at.in != at.end && (*at.in & 0xc0) == 0x80; --missing)
      point = point << 6 | (*at.in++ & 0x3f);
    if (missing != 0 || point < kLeastWithTail[tail] || point > 0x10ffff) point = kReplacement;
  } else if (point >= 0x80) {
    point = kReplacement;
  }
  if (point > 0xffff) {
    *at.out++ = static_cast<char16_t>(0xd800 + ((point - 0x10000) >> 10));
    point = 0xdc00 + (point & 0x3ff);
  }
  *at.out++ = static_cast<char16_t>(point);
}

#ifdef SHMCACHE_SIMD
using namespace simd;

constexpr size_t kBlockBytes = 16;

inline void widenBlock(Decoding& at, U8x16 ascii) {
  store(at.out, zipLow(ascii, U8x16{}));
  store(at.out + kBlockBytes / 2, zipHigh(ascii, U8x16{}));
  at.in += kBlockBytes;
  at.out += kBlockBytes;
}

inline void widenAsciiRun(Decoding& at) {
  while (at.bytesLeft() >= 2 * kBlockBytes) {
    const U8x16 first = load<U8x16>(at.in), second = load<U8x16>(at.in + kBlockBytes);
    if (anyTopBit(first | second)) return;
    widenBlock(at, first);
    widenBlock(at, second);
  }
}

// Sequences of three bytes, as in Chinese or Japanese, eight at a time. Returns whether it took any.
inline bool decodeThreeByteRun(Decoding& at) {
  const uint8_t* const start = at.in;
  const auto sequence = [&](size_t index) { return load<U16x8>(at.in + 3 * index); };
  for (; at.bytesLeft() >= 3 * 7 + sizeof(U16x8); at.in += 3 * 8, at.out += 8) {
    // A transposition, which gives each sequence a lane.
    const U16x8 even = zipLow(zipLow(sequence(0), sequence(4)), zipLow(sequence(2), sequence(6)));
    const U16x8 odd = zipLow(zipLow(sequence(1), sequence(5)), zipLow(sequence(3), sequence(7)));
    const U16x8 head = zipLow(even, odd);   // the first two bytes
    const U16x8 tail = zipHigh(even, odd);  // the third, and one too many
    const U16x8 unit = head << 12 | (head >> 2 & 0xfc0) | (tail & 0x3f);
    const auto wellFormed = ((head & 0xc0f0) == 0x80e0) & ((tail & 0xc0) == 0x80);
    const auto overlong = unit >> 11 == 0;
    if (!allTopBits(U8x16(wellFormed & ~overlong))) break;
    store(at.out, unit);
  }
  return at.in != start;
}

// The lanes of continuation bytes below `limit`. As signed numbers, no other bytes are as low.
U8x16 continuesBelow(U8x16 bytes, uint8_t limit) { return U8x16(I8x16(bytes) < static_cast<int8_t>(limit)); }

// The lanes that start a sequence of at least so many bytes.
template <int kLength>
U8x16 leads(U8x16 bytes) {
  constexpr uint8_t kPrefix = 0xff & 0xff00 >> kLength;
  return U8x16((bytes & kPrefix) == kPrefix);
}

// Where the third byte of four has gathered all but six bits of a code point, makes its high surrogate.
U16x8 withHighSurrogates(U16x8 units, U8x16 mask) {
  return select(U16x8(mask), 0xd7c0 + (units >> 4), units);
}

// Any block, with no branch on the length of a sequence: prose mixes those beyond prediction. Each lane makes
// the unit that would end with its byte. SSE2 has no shuffle to close the gaps, so all are stored, and the
// next overwrites one that ends nothing. Leaves a sequence that the block cuts off. False if the block is
// damaged.
inline bool decodeBlock(Decoding& at, U8x16 byte) {
  const U8x16 previous = shiftUp<1>(byte);
  const U8x16 continues = continuesBelow(byte, 0xc0);
  const U8x16 second = shiftUp<1>(leads<2>(byte));
  const U8x16 third = shiftUp<2>(leads<3>(byte));
  const U8x16 fourth = shiftUp<3>(leads<4>(byte));
  const U8x16 overlong =
      U8x16((byte & 0xfe) == 0xc0) | (U8x16(previous == 0xe0) & continuesBelow(byte, 0xa0));
  if (anyTopBit((continues ^ (second | third | fourth)) | overlong)) return false;

  const U8x16 low = (byte & 0x7f) | (continues & shiftLeft(previous, 6));
  const U8x16 high =
      (continues & previous >> 2 & 0xf) | (third & shiftLeft(shiftUp<2>(byte), 4)) | (fourth & 0xdc);
  U16x8 front = U16x8(zipLow(low, high));
  U16x8 back = U16x8(zipHigh(low, high));
  if (anyTopBit(leads<4>(byte))) {
    const U8x16 below90 = continuesBelow(byte, 0x90);
    const U8x16 outOfRange =
        (U8x16(previous == 0xf0) & below90) | (U8x16(previous == 0xf4) & ~below90) | U8x16(byte > 0xf4);
    if (anyTopBit(outOfRange)) return false;
    const U8x16 thirdOfFour = shiftUp<2>(leads<4>(byte));
    front = withHighSurrogates(front, zipLow(thirdOfFour, thirdOfFour));
    back = withHighSurrogates(back, zipHigh(thirdOfFour, thirdOfFour));
  }

  // Not taken from the vectors, so that the next block need not wait for them.
  const size_t cutAfterThree = at.in[kBlockBytes - 3] >= 0xf0;
  const size_t cutAfterTwo = at.in[kBlockBytes - 2] >= 0xe0;
  const size_t cutAfterOne = at.in[kBlockBytes - 1] >= 0xc0;
  at.in += kBlockBytes - cutAfterOne - 2 * cutAfterTwo - 3 * cutAfterThree;

  char16_t units[kBlockBytes];
  uint8_t endsUnit[kBlockBytes];
  spill(units, front, back);
  spill(endsUnit, ~(leads<2>(byte) | shiftUp<1>(leads<3>(byte))) & 1);
#pragma GCC unroll 16
  for (size_t lane = 0; lane < kBlockBytes; ++lane) {
    *at.out = units[lane];
    at.out += endsUnit[lane];
  }
  at.out -= cutAfterThree;  // half a pair
  return true;
}
#endif

}  // namespace

size_t decodeWtf8(std::string_view bytes, char16_t* units) {
  const auto* first = reinterpret_cast<const uint8_t*>(bytes.data());
  Decoding at{first, first + bytes.size(), units};
#ifdef SHMCACHE_SIMD
  while (at.bytesLeft() >= kBlockBytes) {
    const U8x16 block = load<U8x16>(at.in);
    if (!anyTopBit(block)) {
      widenBlock(at, block);
      widenAsciiRun(at);
      continue;
    }
    if ((*at.in & 0xf0) == 0xe0 && allTopBits(block) && decodeThreeByteRun(at)) continue;
    if (!decodeBlock(at, block)) decodeSequence(at);
  }
#endif
  while (at.in != at.end) decodeSequence(at);
  return at.out - units;
}

}  // namespace shmcache::binding
