#include "binding/json.h"

#include "binding/text.h"
#include "engine/inspect/inspect.h"

namespace shmcache::binding {
namespace {

constexpr char kHexDigits[] = "0123456789abcdef";

}  // namespace

Json& Json::raw(std::string_view token) {
  if (!first_) text_ += ',';
  first_ = false;
  text_ += token;
  return *this;
}

Json& Json::key(const char* name) {
  raw("\"");
  text_.append(name).append("\":");
  first_ = true;
  return *this;
}

Json& Json::add(std::string_view wtf8) {
  raw("\"");
  for (const char byte : wtf8) {
    if (static_cast<uint8_t>(byte) < 0x20 || byte == '"' || byte == '\\') {
      text_.append("\\u00").append({kHexDigits[byte >> 4], kHexDigits[byte & 0xf]});
    } else {
      text_ += byte;
    }
  }
  text_ += '"';
  return *this;
}

napi_value Json::finish(const Call& call) const { return stringFromWtf8(call, text_); }

const char* nameOf(LockKind kind) {
  constexpr const char* kNames[] = {"everything", "bucket", "ring", "zone", "stats", "names", "tags"};
  return kNames[static_cast<size_t>(kind)];
}

std::string hexOf(uint64_t word) {
  std::string hex;
  for (int shift = 60; shift >= 0; shift -= 4) hex += kHexDigits[word >> shift & 0xf];
  return hex;
}

void writeHolderFields(Json& json, const Attachment& self, HolderId holder) {
  const HolderInfo who = describe(self, holder);
  json.field("slot", slotIndexOf(holder)).field("pid", who.pid).field("thread", who.caller.thread);
  json.field("title", std::string_view(who.caller.title)).field("alive", who.alive);
}

}  // namespace shmcache::binding
