// The 16-byte vectors that every x64 and arm64 has. Arithmetic and comparisons are the compiler's own
// operators; here is what those lack. SHMCACHE_SIMD is undefined on other processors.
#pragma once

#if defined(__SSE2__)
#include <emmintrin.h>
#define SHMCACHE_SIMD
#elif defined(__AARCH64EL__) && defined(__ARM_NEON)
#include <arm_neon.h>
#define SHMCACHE_SIMD
#endif

#ifdef SHMCACHE_SIMD

#include <cstdint>
#include <cstring>

namespace shmcache::simd {

// A cast from one to another keeps the bits. A comparison gives a mask: all ones in each lane where it holds.
using U8x16 = uint8_t __attribute__((vector_size(16)));
using I8x16 = int8_t __attribute__((vector_size(16)));
using U16x8 = uint16_t __attribute__((vector_size(16)));

template <typename Vector>
Vector load(const void* from) {
  struct [[gnu::packed, gnu::may_alias]] Unaligned {
    Vector vector;
  };
  return static_cast<const Unaligned*>(from)->vector;
}

template <typename Vector>
void store(void* to, Vector vector) {
  std::memcpy(to, &vector, sizeof vector);
}

// Stores vectors for scalar code to read. Left to itself, GCC extracts each lane from the register, which is
// slower.
template <typename Lanes, typename... Vectors>
void spill(Lanes& lanes, Vectors... vectors) {
  static_assert(sizeof lanes == (sizeof vectors + ...));
  char* to = reinterpret_cast<char*>(&lanes);
  ((store(to, vectors), to += sizeof vectors), ...);
  asm("" : "+m"(lanes));
}

// SSE2 shifts no lanes as narrow as bytes, and GCC would add once for each bit.
inline U8x16 shiftLeft(U8x16 bytes, int bits) {
  return U8x16(U16x8(bytes) << bits) & static_cast<uint8_t>(0xff << bits);
}

template <typename Vector>
Vector select(Vector mask, Vector ifSet, Vector ifClear) {
  return (mask & ifSet) | (~mask & ifClear);
}

// anyTopBit, allTopBits  test the top bit of each byte, so they also test a mask.
// zipLow, zipHigh        interleave the first halves, or the second: a0 b0 a1 b1 ...
// narrow                 makes a byte of each lane of two vectors. All must be below 256.
// shiftUp                moves bytes to later lanes, and zeroes into the first.
#if defined(__SSE2__)

inline bool anyTopBit(U8x16 a) { return _mm_movemask_epi8(__m128i(a)) != 0; }
inline bool allTopBits(U8x16 a) { return _mm_movemask_epi8(__m128i(a)) == 0xffff; }
inline U8x16 zipLow(U8x16 a, U8x16 b) { return U8x16(_mm_unpacklo_epi8(__m128i(a), __m128i(b))); }
inline U8x16 zipHigh(U8x16 a, U8x16 b) { return U8x16(_mm_unpackhi_epi8(__m128i(a), __m128i(b))); }
inline U16x8 zipLow(U16x8 a, U16x8 b) { return U16x8(_mm_unpacklo_epi16(__m128i(a), __m128i(b))); }
inline U16x8 zipHigh(U16x8 a, U16x8 b) { return U16x8(_mm_unpackhi_epi16(__m128i(a), __m128i(b))); }
inline U8x16 narrow(U16x8 a, U16x8 b) { return U8x16(_mm_packus_epi16(__m128i(a), __m128i(b))); }
template <int kBytes>
U8x16 shiftUp(U8x16 a) {
  return U8x16(_mm_slli_si128(__m128i(a), kBytes));
}

#else

inline bool anyTopBit(U8x16 a) { return vmaxvq_u8(a) >= 0x80; }
inline bool allTopBits(U8x16 a) { return vminvq_u8(a) >= 0x80; }
inline U8x16 zipLow(U8x16 a, U8x16 b) { return vzip1q_u8(a, b); }
inline U8x16 zipHigh(U8x16 a, U8x16 b) { return vzip2q_u8(a, b); }
inline U16x8 zipLow(U16x8 a, U16x8 b) { return vzip1q_u16(a, b); }
inline U16x8 zipHigh(U16x8 a, U16x8 b) { return vzip2q_u16(a, b); }
inline U8x16 narrow(U16x8 a, U16x8 b) { return vuzp1q_u8(U8x16(a), U8x16(b)); }
template <int kBytes>
U8x16 shiftUp(U8x16 a) {
  return vextq_u8(U8x16{}, a, 16 - kBytes);
}

#endif

}  // namespace shmcache::simd

#endif
