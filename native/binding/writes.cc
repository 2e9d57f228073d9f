#include "binding/text.h"
#include "binding/values.h"
#include "engine/repair/sweep.h"
#include "engine/table/write.h"

namespace shmcache::binding {
namespace {

napi_value setValue(const Call& call) {
  Attachment& self = call.self();
  const Key key = keyArgument(call, self);
  // Its bucket arrives while the value is converted.
  __builtin_prefetch(&self.segment().bucket(key.bucket));
  __builtin_prefetch(&self.segment().stripe(key.stripe), 1);
  Scratch scratch(call.session.value);
  const Content content = contentArgument(call, self, scratch);
  // And its chunk while the locks are taken.
  prefetchFirstChunk(self.segment(), key);
  set(self, key, content);
  return nullptr;
}

napi_value setIf(const Call& call) {
  Attachment& self = call.self();
  const Key key = keyArgument(call, self);
  const Condition condition{.kind = static_cast<Condition::Kind>(call.u32(6)),
                            // Versions count per stripe, so another key's may be equal by chance.
                            .version = call.u32(8) == key.stripe ? call.i64(7) : kNoVersion,
                            .keepExpiry = call.flag(9),
                            .keepStaleMs = call.flag(10)};
  Scratch scratch(call.session.value);
  const std::string tags = tagsArgument(call, self, 11);
  Content content = contentArgument(call, self, scratch);
  content.tags = tags;
  return call.replyFlag(set(self, key, content, condition));
}

napi_value deleteKey(const Call& call) {
  Attachment& self = call.self();
  return call.replyFlag(erase(self, keyArgument(call, self)));
}

napi_value touchKey(const Call& call) {
  Attachment& self = call.self();
  return call.replyFlag(touch(self, keyArgument(call, self), expiryAfter(self, call.i64(2))));
}

__int128_t bigintArgument(const Call& call, size_t index) {
  int negative = 0;
  uint64_t words[2] = {};
  size_t count = 2;
  check(napi_get_value_bigint_words(call.env, call[index], &negative, &count, words));
  if (count > 1) fail(FaultCode::Overflow);
  return negative ? -static_cast<__int128_t>(words[0]) : words[0];
}

napi_value incrementNumber(const Call& call) {
  Attachment& self = call.self();
  const std::string tags = tagsArgument(call, self, 5);
  const Increment step{call.i64(2), call.i64(3), ValueType::Float64, expiryAfter(self, call.i64(4)), tags};
  return call.reply(static_cast<double>(increment(self, keyArgument(call, self), step)));
}

napi_value incrementBigint(const Call& call) {
  Attachment& self = call.self();
  const std::string tags = tagsArgument(call, self, 5);
  const Increment step{bigintArgument(call, 2), bigintArgument(call, 3), ValueType::Int64,
                       expiryAfter(self, call.i64(4)), tags};
  return Napi::BigInt::New(call.env, increment(self, keyArgument(call, self), step));
}

napi_value clearAll(const Call& call) {
  clear(call.self());
  return nullptr;
}

napi_value deleteByPrefix(const Call& call) {
  return call.reply(
      static_cast<double>(eraseByPrefix(call.self(), shortText(call, 1), call.u32(2), call.u32(3))));
}

}  // namespace

std::span<const Export> writeExports() {
  static constexpr Export kExports[] = {
      {"set", entryPoint<setValue, 6>},
      {"setIf", entryPoint<setIf, 12>},
      {"delete", entryPoint<deleteKey, 2>},
      {"touch", entryPoint<touchKey, 3>},
      {"incrementNumber", entryPoint<incrementNumber, 6>},
      {"incrementBigint", entryPoint<incrementBigint, 6>},
      {"clear", entryPoint<clearAll, 1>},
      {"deleteByPrefix", entryPoint<deleteByPrefix, 4>},
  };
  return kExports;
}

}  // namespace shmcache::binding
