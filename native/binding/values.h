// Values on their way between JavaScript and the engine.
#pragma once

#include <cstring>

#include "binding/shapes.h"
#include "binding/tags.h"
#include "binding/text.h"
#include "engine/format/parts.h"
#include "engine/table/write.h"

namespace shmcache::binding {

template <typename Number>
std::string_view bytesOf(Number number, Scratch& scratch) {
  return {static_cast<char*>(std::memcpy(scratch.reserve(sizeof number), &number, sizeof number)),
          sizeof number};
}

// From the arguments (handle, _, value, type).
inline Content valueArgument(const Call& call, size_t maxBytes, Scratch& scratch) {
  Content content{static_cast<ValueType>(call.u32(3)), {}};
  switch (content.type) {
    case ValueType::None:
      break;
    case ValueType::Latin1:
    case ValueType::ObjectLatin1: {
      const Text text = longText(call, 2, scratch, maxBytes);
      content.value = text.bytes;
      if (!text.latin1)
        content.type = content.type == ValueType::Latin1 ? ValueType::Wtf8 : ValueType::ObjectWtf8;
      break;
    }
    case ValueType::Float64:
      content.value = bytesOf(call.number(2), scratch);
      break;
    case ValueType::Int64: {
      int64_t number;
      bool lossless;
      check(napi_get_value_bigint_int64(call.env, call[2], &number, &lossless));
      content.value = bytesOf(number, scratch);
      break;
    }
    case ValueType::Bytes:
    case ValueType::ObjectBytes:
    case ValueType::Serialized: {
      void* data;
      size_t bytes;
      check(napi_get_buffer_info(call.env, call[2], &data, &bytes));
      content.value = {static_cast<const char*>(data), bytes};
      break;
    }
    case ValueType::Shaped:
      content.value = shapedArgument(call, 2, scratch, maxBytes);
      break;
    default:
      throw ApiFailure{};
  }
  return content;
}

// From the arguments (handle, key, value, type, ttlMs), and staleMs if there is one.
inline Content contentArgument(const Call& call, const Attachment& self, Scratch& scratch) {
  Content content = valueArgument(call, maxEntryBytes(self.segment()), scratch);
  content.expiresAtMs = expiryAfter(self, call.i64(4));
  if (call.count() > 5) content.staleMs = std::clamp<int64_t>(call.i64(5), 0, kMaxTimeMs);
  return content;
}

// Small byte values are laid end to end in the exchange area, from `exchangeUsed` on, and their length stands
// for them.
inline napi_value bytesToJs(const Call& call, std::string_view bytes, size_t& exchangeUsed) {
  const std::span<char> room = call.session.exchange.subspan(exchangeUsed);
  if (bytes.size() <= room.size()) {
    std::memcpy(room.data(), bytes.data(), bytes.size());
    exchangeUsed += bytes.size();
    return call.reply(static_cast<double>(bytes.size()));
  }
  napi_value buffer = call.session.buffers.bufferOf(bytes.data());
  if (buffer != nullptr) return buffer;
  check(napi_create_buffer_copy(call.env, bytes.size(), bytes.data(), nullptr, &buffer));
  return buffer;
}

template <typename Number>
Number numberIn(const ReadResult& result) {
  if (result.value.size() != sizeof(Number))
    corrupt(result.chunk.offset(), "a number is not eight bytes long");
  return loadUnaligned<Number>(result.value.data());
}

inline napi_value valueToJs(const Call& call, const ReadResult& result, size_t& exchangeUsed) {
  const std::string_view bytes = result.value;
  napi_value value;
  switch (result.chunk.type()) {
    case ValueType::Latin1:
    case ValueType::ObjectLatin1:
      check(napi_create_string_latin1(call.env, bytes.data(), bytes.size(), &value));
      return value;
    case ValueType::Wtf8:
    case ValueType::ObjectWtf8:
      return stringFromWtf8(call, bytes);
    case ValueType::Float64: {
      // V8 gives some NaNs a meaning of its own.
      const double number = numberIn<double>(result);
      return call.reply(std::isnan(number) ? NAN : number);
    }
    case ValueType::Int64:
      return Napi::BigInt::New(call.env, numberIn<int64_t>(result));
    case ValueType::Shaped:
      return shapedToJs(call, bytes, result.chunk.offset(), exchangeUsed);
    default:
      return bytesToJs(call, bytes, exchangeUsed);
  }
}

// The value, if one was copied. Its type, or None for a miss, goes in a register.
inline napi_value reply(const Call& call, const ReadResult& result, bool hit) {
  call.session.registers[kType] = hit ? result.chunk.info().type : 0;
  size_t exchangeUsed = 0;
  return hit && result.value.data() != nullptr ? valueToJs(call, result, exchangeUsed) : nullptr;
}

}  // namespace shmcache::binding
