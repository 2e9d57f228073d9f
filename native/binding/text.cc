#include "binding/text.h"

#include <memory>

namespace shmcache::binding {
namespace {

bool isHighSurrogate(char32_t unit) { return (unit & ~0x3ffu) == 0xd800; }
bool isLowSurrogate(char32_t unit) { return (unit & ~0x3ffu) == 0xdc00; }

// Writes at most one unit a byte.
size_t decodeWtf8(std::string_view bytes, char16_t* units) {
  size_t count = 0;
  for (size_t at = 0; at < bytes.size();) {
    char32_t point = static_cast<uint8_t>(bytes[at++]);
    if (point >= 0x80) {
      int missing = point >= 0xf8 || point < 0xc2 ? -1 : point >= 0xf0 ? 3 : point >= 0xe0 ? 2 : 1;
      point &= 0x3f >> std::max(missing, 0);
      for (; missing > 0 && at < bytes.size() && (bytes[at] & 0xc0) == 0x80; --missing) {
        point = point << 6 | (bytes[at++] & 0x3f);
      }
      if (missing != 0 || point < 0x80 || point > 0x10ffff) point = 0xfffd;
    }
    if (point > 0xffff) {
      units[count++] = static_cast<char16_t>(0xd800 + ((point - 0x10000) >> 10));
      point = 0xdc00 + (point & 0x3ff);
    }
    units[count++] = static_cast<char16_t>(point);
  }
  return count;
}

}  // namespace

size_t encodeWtf8(std::u16string_view units, char* bytes) {
  char* out = bytes;
  for (size_t at = 0; at < units.size(); ++at) {
    char32_t point = units[at];
    if (point < 0x80) {
      *out++ = static_cast<char>(point);
      continue;
    }
    if (isHighSurrogate(point) && at + 1 < units.size() && isLowSurrogate(units[at + 1])) {
      point = 0x10000 + ((point & 0x3ff) << 10 | (units[++at] & 0x3ff));
    }
    const int tail = point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
    *out++ = static_cast<char>(0xff80 >> tail | point >> 6 * tail);
    for (int shift = 6 * (tail - 1); shift >= 0; shift -= 6)
      *out++ = static_cast<char>(0x80 | (point >> shift & 0x3f));
  }
  return out - bytes;
}

Text longText(const Call& call, size_t index, Scratch& scratch) {
  char16_t* units = call.session.units.data();
  const size_t room = call.session.units.size();
  size_t count;
  check(napi_get_value_string_utf16(call.env, call[index], units, room, &count));
  std::unique_ptr<char16_t[]> heap;
  if (count == room - 1) [[unlikely]] {
    check(napi_get_value_string_utf16(call.env, call[index], nullptr, 0, &count));
    if (count > kMaxZoneBytes) failWithBytes(FaultCode::ValueTooLarge, count);
    heap.reset(units = new char16_t[count + 1]);
    check(napi_get_value_string_utf16(call.env, call[index], units, count + 1, &count));
  }
  char* bytes = scratch.reserve(count);
  if (narrow(units, count, bytes) <= 0xff) return {{bytes, count}, true};
  bytes = scratch.reserve(count * 3);
  return {{bytes, encodeWtf8({units, count}, bytes)}, false};
}

napi_value stringFromWtf8(const Call& call, std::string_view bytes) {
  char16_t* units = call.session.units.data();
  std::unique_ptr<char16_t[]> heap;
  if (bytes.size() > call.session.units.size()) heap.reset(units = new char16_t[bytes.size()]);
  napi_value string;
  check(napi_create_string_utf16(call.env, units, decodeWtf8(bytes, units), &string));
  return string;
}

}  // namespace shmcache::binding
