// One call from JavaScript: its arguments, and the edge that no C++ exception crosses.
//
// Whatever can run JavaScript goes through the C API. It fails while a worker is being terminated, and
// node-addon-api's wrappers answer some such failures by aborting the process.
#pragma once

#include <napi.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <string>

#include "binding/session.h"

namespace shmcache::binding {

struct ApiFailure {};
struct HandleClosed {};

inline void check(napi_status status) {
  if (status != napi_ok) [[unlikely]]
    throw ApiFailure{};
}

class Call {
 public:
  Call(napi_env env, Session& session, std::span<const napi_value> arguments)
      : env(env), session(session), arguments_(arguments) {}

  size_t count() const { return arguments_.size(); }
  napi_value operator[](size_t index) const {
    if (index >= count()) [[unlikely]]
      throw ApiFailure{};
    return arguments_[index];
  }

  double number(size_t index) const {
    double value;
    check(napi_get_value_double(env, (*this)[index], &value));
    return value;
  }
  uint32_t u32(size_t index) const {
    uint32_t value;
    check(napi_get_value_uint32(env, (*this)[index], &value));
    return value;
  }
  // Saturates.
  int64_t i64(size_t index) const {
    const double value = number(index);
    return std::isnan(value) ? 0 : static_cast<int64_t>(std::clamp(value, -0x1p62, 0x1p62));
  }
  bool flag(size_t index) const {
    bool value;
    check(napi_get_value_bool(env, (*this)[index], &value));
    return value;
  }
  // False too for an argument that was left out.
  bool isGiven(size_t index) const {
    napi_valuetype type = napi_undefined;
    if (index < count()) check(napi_typeof(env, arguments_[index], &type));
    return type != napi_undefined;
  }
  std::string utf8(size_t index) const;
  // A typed array of that element.
  template <typename Element>
  std::span<Element> array(size_t index) const {
    void* data;
    size_t length;
    check(napi_get_typedarray_info(env, (*this)[index], nullptr, &length, &data, nullptr, nullptr));
    return {static_cast<Element*>(data), length};
  }

  // Every call on a handle has it as its first argument.
  Handle& handle() const {
    const uint32_t index = u32(0);
    if (index >= session.handles.size() || !session.handles[index]) [[unlikely]]
      throw HandleClosed{};
    return *session.handles[index];
  }
  Attachment& self() const { return handle().attachment; }

  napi_value reply(double value) const { return Napi::Number::New(env, value); }
  napi_value replyFlag(bool value) const { return Napi::Boolean::New(env, value); }

  const napi_env env;
  Session& session;

 private:
  std::span<const napi_value> arguments_;
};

// Throws the current C++ exception into JavaScript as an Error whose `code` names the fault and whose message
// is JSON. The library turns it into an error for users.
void throwIntoJavaScript(const Call& call) noexcept;

template <napi_value (*kBody)(const Call&), size_t kMaxArguments>
napi_value entryPoint(napi_env env, napi_callback_info info) noexcept {
  napi_value arguments[kMaxArguments + (kMaxArguments == 0)];
  size_t count = kMaxArguments;
  void* session = nullptr;
  if (napi_get_cb_info(env, info, &count, arguments, nullptr, &session) != napi_ok) return nullptr;
  Call call(env, *static_cast<Session*>(session), {arguments, std::min(count, kMaxArguments)});
  try {
    return kBody(call);
  } catch (...) {
    throwIntoJavaScript(call);
    return nullptr;
  }
}

struct Export {
  const char* name;
  napi_callback function;
};

// `Addon` in packages/core/src/native/addon.ts declares each one's arguments.
std::span<const Export> segmentExports();
std::span<const Export> readExports();
std::span<const Export> writeExports();
std::span<const Export> leaseExports();
std::span<const Export> shapeExports();
std::span<const Export> tagExports();
std::span<const Export> migrationExports();
std::span<const Export> recordingExports();
std::span<const Export> namedLockExports();
std::span<const Export> diagnosticExports();
std::span<const Export> checkerExports();

}  // namespace shmcache::binding
