#include "binding/shapes.h"

#include <cstring>

#include "binding/json.h"
#include "binding/text.h"
#include "engine/table/shapes.h"

namespace shmcache::binding {
namespace {

std::string_view join(std::string_view structure, const Text& text, char* bytes) {
  if (structure.data() != bytes) std::memcpy(bytes, structure.data(), structure.size());
  char* textStart = bytes + structure.size();
  if (text.bytes.data() != textStart) std::memcpy(textStart, text.bytes.data(), text.bytes.size());
  bytes[0] =
      static_cast<char>((bytes[0] & ~ShapedValue::kWideText) | (text.latin1 ? 0 : ShapedValue::kWideText));
  return {bytes, structure.size() + text.bytes.size()};
}

std::string_view structureIn(std::span<char> bytes) {
  const std::optional<ShapedValue> value = ShapedValue::from({bytes.data(), bytes.size()});
  if (!value) throw ApiFailure{};
  return value->structure;
}

// Most often the text fits behind the structure, and the value is made where it lies.
std::string_view fromExchange(const Call& call, size_t index, Scratch& scratch, size_t maxBytes) {
  const std::span<char> exchange = call.session.exchange;
  const std::string_view structure = structureIn(exchange);
  Scratch behind(exchange.subspan(structure.size()));
  const Text text = longText(call, index, behind, maxBytes);
  const bool inPlace = text.bytes.data() == exchange.data() + structure.size();
  return join(structure, text,
              inPlace ? exchange.data() : scratch.reserve(structure.size() + text.bytes.size()));
}

std::string_view fromPair(const Call& call, size_t index, Scratch& scratch, size_t maxBytes) {
  napi_value elements[2];
  for (uint32_t at = 0; at < 2; ++at) check(napi_get_element(call.env, call[index], at, &elements[at]));
  const Call pair(call.env, call.session, elements);
  const std::string_view structure = structureIn(pair.array<char>(0));
  Scratch textRoom;
  const Text text = longText(pair, 1, textRoom, maxBytes);
  return join(structure, text, scratch.reserve(structure.size() + text.bytes.size()));
}

napi_value textToJs(const Call& call, const ShapedValue& value) {
  if (value.wide) return stringFromWtf8(call, value.text);
  napi_value text;
  check(napi_create_string_latin1(call.env, value.text.data(), value.text.size(), &text));
  return text;
}

napi_value pairToJs(const Call& call, const ShapedValue& value) {
  napi_value structure;
  napi_value pair;
  check(
      napi_create_buffer_copy(call.env, value.structure.size(), value.structure.data(), nullptr, &structure));
  check(napi_create_array_with_length(call.env, 2, &pair));
  check(napi_set_element(call.env, pair, 0, structure));
  check(napi_set_element(call.env, pair, 1, textToJs(call, value)));
  return pair;
}

// These two serve a call that has begun, or will, so they answer for a segment that has gone, too.
napi_value share(const Call& call) {
  return call.reply(static_cast<int32_t>(shareShape(call.self(), call.utf8(1), call.u32(2))));
}

napi_value namesOf(const Call& call) {
  const std::optional<std::string> names = namesOfShape(call.self().segment(), call.u32(1));
  return names ? stringFromWtf8(call, *names) : nullptr;
}

napi_value usage(const Call& call) {
  const ShapeUsage usage = shapeUsageOf(call.self().segment());
  Json json;
  json.object([&] {
    json.field("count", usage.shapes).field("usedBytes", usage.usedBytes);
    json.field("capacityBytes", usage.capacityBytes).field("refusals", usage.refusals);
  });
  return json.finish(call);
}

}  // namespace

std::string_view shapedArgument(const Call& call, size_t index, Scratch& scratch, size_t maxBytes) {
  if (call.self().segment().header().lifecycle.observers.get() & kPauseShapes) [[unlikely]]
    fail(FaultCode::ShapesPaused);
  bool isPair;
  check(napi_is_array(call.env, call[index], &isPair));
  const std::string_view bytes =
      isPair ? fromPair(call, index, scratch, maxBytes) : fromExchange(call, index, scratch, maxBytes);
  if (!hasShapesOf(call.self().segment(), bytes)) fail(FaultCode::UnknownShape);
  return bytes;
}

napi_value shapedToJs(const Call& call, std::string_view bytes, uint64_t chunkOffset, size_t& exchangeUsed) {
  const std::optional<ShapedValue> value = ShapedValue::from(bytes);
  if (!value) corrupt(chunkOffset, "an object is longer than its entry");
  const std::span<char> room = call.session.exchange.subspan(exchangeUsed);
  if (value->structure.size() > room.size()) return pairToJs(call, *value);
  std::memcpy(room.data(), value->structure.data(), value->structure.size());
  exchangeUsed += value->structure.size();
  return textToJs(call, *value);
}

std::span<const Export> shapeExports() {
  static constexpr Export kExports[] = {
      {"shareShape", entryPoint<share, 3>},
      {"shapeNames", entryPoint<namesOf, 2>},
      {"shapeUsage", entryPoint<usage, 1>},
  };
  return kExports;
}

}  // namespace shmcache::binding
