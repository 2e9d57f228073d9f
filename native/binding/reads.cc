#include "binding/text.h"
#include "binding/values.h"
#include "engine/lifecycle/boot.h"
#include "engine/table/scan.h"

namespace shmcache::binding {
namespace {

[[gnu::flatten]] napi_value getValue(const Call& call) {
  Attachment& self = call.self();
  Scratch copy(call.session.value, &call.session.buffers);
  Key key = keyArgument(call, self);
  ReadResult result = get(self, key, copy);
  return reply(call, result, result.live());
}

void describeEntry(const Call& call, const Attachment& self, const Key& key, const ReadResult& result) {
  const Chunk& chunk = result.chunk;
  const uint64_t expiresAtMs = chunk.info().expiresAtMs;
  double* registers = call.session.registers;
  registers[kBytes] = static_cast<double>(result.valueBytes());
  registers[kVersion] = chunk.stamp().version;
  registers[kTtlMs] = expiresAtMs == 0 ? 0 : std::max<int64_t>(expiresAtMs - self.nowMs(), 1);
  registers[kStaleMs] = result.staleMs;
  registers[kTagged] = result.tagBytes != 0;
  registers[kHeat] = chunk.stamp().heat;
  registers[kBucket] = key.bucket;
  registers[kStripe] = key.stripe;
  registers[kZone] = self.segment().zoneOf(chunk.offset());
}

[[gnu::flatten]] napi_value readEntry(const Call& call) {
  enum ReadMode { kGet, kPeek, kMetadata };
  Attachment& self = call.self();
  const Key key = keyArgument(call, self);
  const uint32_t mode = call.u32(2);
  Scratch copy(call.session.value, &call.session.buffers);
  const ReadResult result =
      mode == kGet ? get(self, key, copy) : peek(self, key, mode == kPeek ? &copy : nullptr);
  if (result.live()) describeEntry(call, self, key, result);
  return reply(call, result, result.live());
}

// As readEntry's peek, with or without the value, and keeps the entry's tags for tagsRead.
napi_value readWithTags(const Call& call) {
  Attachment& self = call.self();
  const Key key = keyArgument(call, self);
  Scratch copy(call.session.value, &call.session.buffers);
  call.session.tags.valueToo = call.flag(2);
  copy.copyTagsTo(call.session.tags);
  const ReadResult result = peek(self, key, &copy);
  if (result.live()) describeEntry(call, self, key, result);
  return reply(call, result, result.live());
}

// A get that also tells the near cache how to check the entry later. It copies no value of the known version.
[[gnu::flatten]] napi_value getNear(const Call& call) {
  Attachment& self = call.self();
  Scratch copy(call.session.value, &call.session.buffers);
  Key key = keyArgument(call, self);
  // While the table has begun no later invalidation, what is live below stays so.
  const Tick finished = self.segment().header().tags.finished.get();
  ReadResult result = get(self, key, copy, call.i64(2));  // -1 is kNoVersion
  if (result.live()) {
    double* registers = call.session.registers;
    registers[kBytes] = static_cast<double>(result.valueBytes());
    registers[kVersion] = result.chunk.stamp().version;
    registers[kHeat] = result.chunk.stamp().heat;
    registers[kStripe] = key.stripe;
    registers[kSampleHash] = sampleHashOf(key.hash);
    registers[kSequenceLow] = static_cast<int32_t>(result.sequence);
    registers[kSequenceHigh] = static_cast<int32_t>(result.sequence >> 32);
    registers[kExpiresAtMs] = result.chunk.info().expiresAtMs;
    registers[kTagged] = result.tagBytes != 0;
    registers[kTick] = static_cast<double>(finished);
  }
  return reply(call, result, result.live());
}

// The clock by which entries expire.
napi_value readClock(const Call& call) {
  Attachment& self = call.self();
  self.beginCall();
  call.session.registers[kNowMs] = static_cast<double>(self.nowMs());
  return nullptr;
}

napi_value fixClock(const Call& call) {
  Attachment& self = call.self();
  self.fixClock(kClockStartMs + std::max<int64_t>(call.i64(1), 0));
  // A test's child processes go on from here, so that both sides agree on what has expired.
  if (!self.readOnly()) self.segment().header().lifecycle.clockOffsetMs.put(self.nowMs() - os::bootMs());
  return nullptr;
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
  Scratch copy(call.session.value, &call.session.buffers);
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

napi_value scan(const Call& call) {
  std::vector<std::string> keys;
  const uint64_t next = scanKeys(call.self(), call.i64(2), shortText(call, 1), keys);
  call.session.registers[kScanHash] = static_cast<double>(next);
  // Not as JSON: V8 interns each short string that it parses, and stops for long when that table grows.
  napi_value list;
  check(napi_create_array_with_length(call.env, keys.size(), &list));
  for (uint32_t index = 0; index < keys.size(); ++index) {
    check(napi_set_element(call.env, list, index, stringFromWtf8(call, keys[index])));
  }
  return list;
}

}  // namespace

std::span<const Export> readExports() {
  static constexpr Export kExports[] = {
      {"get", entryPoint<getValue, 2>},
      {"read", entryPoint<readEntry, 3>},
      {"readWithTags", entryPoint<readWithTags, 3>},
      {"getNear", entryPoint<getNear, 3>},
      {"readClock", entryPoint<readClock, 1>},
      {"fixClock", entryPoint<fixClock, 2>},
      {"getBatch", entryPoint<getBatch, 2 + kBatchKeys>},
      {"scan", entryPoint<scan, 3>},
  };
  return kExports;
}

}  // namespace shmcache::binding
