#include <cstring>

#include "binding/json.h"
#include "binding/text.h"
#include "engine/table/lease.h"
#include "engine/table/scan.h"

namespace shmcache::binding {
namespace {

// Small byte values are laid end to end in the exchange area, from `exchangeUsed` on, and their length stands
// for them.
napi_value bytesToJs(const Call& call, std::string_view bytes, size_t& exchangeUsed) {
  const std::span<char> room = call.session.exchange.subspan(exchangeUsed);
  if (bytes.size() <= room.size()) {
    std::memcpy(room.data(), bytes.data(), bytes.size());
    exchangeUsed += bytes.size();
    return call.reply(static_cast<double>(bytes.size()));
  }
  napi_value buffer;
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

[[gnu::flatten]] napi_value getValue(const Call& call) {
  Attachment& self = call.self();
  Scratch copy(call.session.value);
  Key key = keyArgument(call, self);
  ReadResult result = get(self, key, copy);
  return reply(call, result, result.live());
}

void describeEntry(const Call& call, const Attachment& self, const Key& key, const ReadResult& result) {
  const Chunk& chunk = result.chunk;
  const uint64_t expiresAtMs = chunk.info().expiresAtMs;
  double* registers = call.session.registers;
  registers[kBytes] = static_cast<double>(chunk.valueBytes());
  registers[kVersion] = chunk.stamp().version;
  registers[kTtlMs] = expiresAtMs == 0 ? 0 : std::max<int64_t>(expiresAtMs - self.nowMs(), 1);
  registers[kStaleMs] = result.staleMs;
  registers[kHeat] = chunk.stamp().heat;
  registers[kBucket] = key.bucket;
  registers[kStripe] = key.stripe;
  registers[kZone] = self.segment().zoneOf(chunk.offset());
  registers[kSequenceLow] = static_cast<int32_t>(result.sequence);
  registers[kSequenceHigh] = static_cast<int32_t>(result.sequence >> 32);
}

[[gnu::flatten]] napi_value readEntry(const Call& call) {
  enum ReadMode { kGet, kPeek, kMetadata };
  Attachment& self = call.self();
  const Key key = keyArgument(call, self);
  const uint32_t mode = call.u32(2);
  const uint64_t knownVersion = call.i64(3);  // -1 is kNoVersion
  Scratch copy(call.session.value);
  const ReadResult result =
      mode == kGet ? get(self, key, copy, knownVersion) : peek(self, key, mode == kPeek ? &copy : nullptr);
  if (result.live()) describeEntry(call, self, key, result);
  return reply(call, result, result.live());
}

// Keys come as arguments and values leave as a callback's, because array elements cost as much as a get.
[[gnu::flatten]] napi_value getBatch(const Call& call) {
  constexpr size_t kFirstKey = 2;
  Attachment& self = call.self();
  const napi_value collect = call[1];
  const size_t count = call.count() - kFirstKey;
  std::array<Key, kBatchKeys> keys;
  char* keyBytes = call.session.keys.data();
  for (size_t i = 0; i < count; ++i) {
    keys[i] = keyOf(self, shortText(call, kFirstKey + i, keyBytes));
    keyBytes += keys[i].bytes.size();
  }
  prefetch(self.segment(), {keys.data(), count});

  const napi_value undefined = Napi::Env(call.env).Undefined();
  std::array<napi_value, kBatchKeys> values;
  Scratch copy(call.session.value);
  size_t exchangeUsed = 0;
  for (size_t i = 0; i < count; ++i) {
    ReadResult result = get(self, keys[i], copy);
    call.session.registers[kFirstBatchType + i] = result.live() ? result.chunk.info().type : 0;
    values[i] = result.live() ? valueToJs(call, result, exchangeUsed) : undefined;
  }
  napi_value collected;
  check(napi_call_function(call.env, undefined, collect, count, values.data(), &collected));
  return collected;
}

napi_value claim(const Call& call) {
  Attachment& self = call.self();
  Scratch copy(call.session.value);
  const Claim claim = claimLease(self, keyArgument(call, self), copy);
  const bool stale = claim.result.state == EntryState::Stale;
  call.session.registers[kOutcome] = static_cast<int>(claim.outcome);
  call.session.registers[kLease] = claim.lease;
  return reply(call, claim.result, claim.result.live() || stale);
}

napi_value scan(const Call& call) {
  std::vector<std::string> keys;
  const uint32_t next = scanKeys(call.self(), call.u32(2), shortText(call, 1), keys);
  Json json;
  json.object([&] {
    json.field("next", next).key("keys").array([&] {
      for (const std::string& key : keys) json.add(std::string_view(key));
    });
  });
  return json.finish(call);
}

}  // namespace

std::span<const Export> readExports() {
  static constexpr Export kExports[] = {
      {"get", entryPoint<getValue, 2>},
      {"read", entryPoint<readEntry, 4>},
      {"getBatch", entryPoint<getBatch, 2 + kBatchKeys>},
      {"claimLease", entryPoint<claim, 2>},
      {"scan", entryPoint<scan, 3>},
  };
  return kExports;
}

}  // namespace shmcache::binding
