#include "binding/tags.h"

#include "binding/json.h"
#include "binding/text.h"
#include "engine/table/invalidation.h"

namespace shmcache::binding {
namespace {

// Behind the room that the call's key may take.
constexpr size_t kNameRoomAt = 4 * kMaxKeyBytes;

std::vector<std::string> namesArgument(const Call& call, size_t index) {
  uint32_t count;
  check(napi_get_array_length(call.env, call[index], &count));
  std::vector<std::string> names;
  names.reserve(count);
  for (uint32_t at = 0; at < count; ++at) {
    napi_value name;
    check(napi_get_element(call.env, call[index], at, &name));
    try {
      names.emplace_back(
          shortText(Call(call.env, call.session, {&name, 1}), 0, &call.session.keys[kNameRoomAt]));
    } catch (const Fault&) {
      fail(FaultCode::TagTooLong);
    }
  }
  return names;
}

napi_value invalidate(const Call& call) {
  invalidateTags(call.self(), namesArgument(call, 1), call.flag(2) ? TagEvent::Stale : TagEvent::Gone);
  return nullptr;
}

// The tick for what begins now, and the latest invalidations of any of the tags, or with none of any tag.
napi_value readTicks(const Call& call) {
  Attachment& self = call.self();
  self.beginCall();
  double* registers = call.session.registers;
  registers[kTick] = static_cast<double>(tickNow(self));
  const TagHistory history = call.isGiven(1) ? historyOf(self, namesArgument(call, 1))
                                             : TagHistory{self.segment().header().tags.begun.get()};
  registers[kGoneTick] = static_cast<double>(history.gone);
  registers[kStaleTick] = static_cast<double>(history.stale);
  return nullptr;
}

napi_value tagsRead(const Call& call) {
  napi_value list;
  check(napi_create_array(call.env, &list));
  uint32_t count = 0;
  if (const std::optional<TagBlock> tags = TagBlock::startOf(call.session.tags.block)) {
    tags->forEachName([&](std::string_view name) {
      check(napi_set_element(call.env, list, count++, stringFromWtf8(call, name)));
    });
  }
  return list;
}

napi_value tagUsage(const Call& call) {
  const TagUsage usage = tagUsageOf(call.self().segment());
  Json json;
  json.object([&] {
    json.field("inUse", usage.inUse).field("remembered", usage.remembered).field("capacity", usage.capacity);
  });
  return json.finish(call);
}

}  // namespace

std::string tagsArgument(const Call& call, const Attachment& self, size_t index) {
  if (!call.isGiven(index)) return {};
  const Tick beganAt = call.isGiven(index + 1) ? call.i64(index + 1) : tickNow(self);
  return makeTagBlock(self, namesArgument(call, index), beganAt);
}

std::span<const Export> tagExports() {
  static constexpr Export kExports[] = {
      {"invalidateTags", entryPoint<invalidate, 3>},
      {"readTicks", entryPoint<readTicks, 2>},
      {"tagsRead", entryPoint<tagsRead, 0>},
      {"tagUsage", entryPoint<tagUsage, 1>},
  };
  return kExports;
}

}  // namespace shmcache::binding
