#include "binding/text.h"

#include <memory>

namespace shmcache::binding {
namespace {

// From this length on, memory matters more than the pass that V8 needs to count a string's bytes.
constexpr size_t kCountBytesFromUnits = 8 << 20;
constexpr size_t kVectorBytes = 16;

// One buffer holds the units and, starting before them, the bytes that overwrite them.
Text encodeInPlace(const Call& call, napi_value string, size_t count, size_t maxNonAscii, Scratch& scratch) {
  const size_t gap = kInPlaceGapBytes + maxNonAscii;
  const size_t unitBytes = (count + 1) * sizeof(char16_t);  // Node-API adds a terminator
  size_t room = kVectorBytes + unitBytes;
  char* bytes = scratch.reserve(gap + room);
  void* afterGap = bytes + gap;
  auto* units = static_cast<char16_t*>(std::align(kVectorBytes, unitBytes, afterGap, room));
  check(napi_get_value_string_utf16(call.env, string, units, count + 1, &count));
  return encodeText({units, count}, bytes);
}

Text copyAscii(const Call& call, napi_value string, size_t count, Scratch& scratch) {
  char* bytes = scratch.reserve(count + 1);
  check(napi_get_value_string_latin1(call.env, string, bytes, count + 1, &count));
  return {{bytes, count}, true};
}

}  // namespace

Text longText(const Call& call, size_t index, Scratch& scratch, size_t maxBytes) {
  const napi_value string = call[index];
  size_t count;
  check(napi_get_value_string_utf16(call.env, string, nullptr, 0, &count));
  if (count > maxBytes) [[unlikely]]
    failWithBytes(FaultCode::ValueTooLarge, count);
  if (count < kCountBytesFromUnits) [[likely]]
    return encodeInPlace(call, string, count, count, scratch);

  size_t utf8Bytes;
  check(napi_get_value_string_utf8(call.env, string, nullptr, 0, &utf8Bytes));
  if (utf8Bytes == count) return copyAscii(call, string, count, scratch);
  const bool mayBeLatin1 = utf8Bytes <= 2 * count;
  if (utf8Bytes > maxBytes && !mayBeLatin1) failWithBytes(FaultCode::ValueTooLarge, utf8Bytes);
  return encodeInPlace(call, string, count, std::min(count, utf8Bytes - count), scratch);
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
