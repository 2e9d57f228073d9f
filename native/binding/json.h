// Structured results cross as JSON text, which V8 turns into objects several times faster than Node-API can.
#pragma once

#include <concepts>
#include <string>
#include <string_view>

#include "binding/call.h"

namespace shmcache::binding {

class Json {
 public:
  template <typename Fill>
  Json& object(Fill fill) {
    return nest('{', '}', fill);
  }
  template <typename Fill>
  Json& array(Fill fill) {
    return nest('[', ']', fill);
  }
  Json& key(const char* name);
  template <typename Value>
  Json& field(const char* name, Value value) {
    return key(name).add(value);
  }

  Json& add(std::string_view wtf8);
  Json& add(const char* text) { return add(std::string_view(text)); }
  Json& add(bool flag) { return raw(flag ? "true" : "false"); }
  Json& add(std::integral auto number) { return raw(std::to_string(number)); }

  napi_value finish(const Call& call) const;

 private:
  template <typename Fill>
  Json& nest(char open, char close, Fill fill) {
    raw({&open, 1});
    first_ = true;
    fill();
    text_ += close;
    first_ = false;
    return *this;
  }
  Json& raw(std::string_view token);

  std::string text_;
  bool first_ = true;  // no comma is due
};

const char* nameOf(LockKind kind);
std::string hexOf(uint64_t word);

// The fields of `Holder` in packages/core/src/types.ts.
void writeHolderFields(Json& json, const Attachment& self, HolderId holder);

inline void writeHolder(Json& json, const Attachment& self, HolderId holder) {
  json.object([&] { writeHolderFields(json, self, holder); });
}

}  // namespace shmcache::binding
