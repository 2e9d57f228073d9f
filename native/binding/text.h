// Strings cross as UTF-16, which V8 copies fastest and which loses nothing. They are stored as WTF-8, but for
// a value whose every unit fits a byte, which is stored as Latin-1.
#pragma once

#include <string_view>

#include "binding/call.h"
#include "binding/transcode.h"
#include "engine/table/read.h"
#include "engine/table/scratch.h"

namespace shmcache::binding {

// Narrows each unit to a byte, and returns the OR of them all, which tells whether that lost anything.
inline char16_t narrow(const char16_t* __restrict units, size_t count, char* __restrict bytes) {
  char16_t seen = 0;
  for (size_t i = 0; i < count; ++i) {
    seen |= units[i];
    bytes[i] = static_cast<char>(units[i]);
  }
  return seen;
}

// A key or a lock's name, written at `bytes`.
inline std::string_view shortText(const Call& call, size_t index, char* bytes) {
  char16_t* units = call.session.units.data();
  size_t count;
  // Room for one unit too many, and the terminator.
  check(napi_get_value_string_utf16(call.env, call[index], units, kMaxKeyBytes + 2, &count));
  if (narrow(units, count, bytes) >= 0x80) [[unlikely]]
    count = encodeWtf8({units, count}, bytes);
  if (count > kMaxKeyBytes) [[unlikely]]
    fail(FaultCode::KeyTooLong);
  return {bytes, count};
}

inline std::string_view shortText(const Call& call, size_t index) {
  return shortText(call, index, call.session.keys.data());
}

// Every call on a key has it as its second argument.
inline Key keyArgument(const Call& call, const Attachment& self) { return keyOf(self, shortText(call, 1)); }

// A value, written in `scratch`. Fails before it copies a string whose length shows it to be over `maxBytes`.
// One that only encoding takes past the limit may be returned.
Text longText(const Call& call, size_t index, Scratch& scratch, size_t maxBytes);

// Bytes that are no WTF-8 become U+FFFD.
napi_value stringFromWtf8(const Call& call, std::string_view bytes);

}  // namespace shmcache::binding
