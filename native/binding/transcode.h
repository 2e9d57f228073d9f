// Between UTF-16 and the two forms in which text is stored: Latin-1, and WTF-8, which is UTF-8 that also
// encodes lone surrogates. No Node headers, so that test/native/transcode.cc can run it under sanitizers and
// on arm64.
#pragma once

#include <cstddef>
#include <string_view>

namespace shmcache::binding {

struct Text {
  std::string_view bytes;
  bool latin1;
};

// The encoders need room for three bytes a unit. Or they work in place: `bytes` may start before `units` in
// one buffer, by kInPlaceGapBytes and a byte for each unit that is not ASCII.
inline constexpr size_t kInPlaceGapBytes = 4;

// As Latin-1 if every unit fits a byte, or else as WTF-8.
Text encodeText(std::u16string_view units, char* bytes);

size_t encodeWtf8(std::u16string_view units, char* bytes);

// Needs room for one unit a byte. Each sequence that is no WTF-8 becomes U+FFFD.
size_t decodeWtf8(std::string_view bytes, char16_t* units);

}  // namespace shmcache::binding
