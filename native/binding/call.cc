#include "binding/call.h"

#include <cerrno>
#include <system_error>

#include "binding/json.h"
#include "os/system_error.h"

namespace shmcache::binding {
namespace {

constexpr const char* kFaultNames[] = {
#define SHMCACHE_FAULT(name) #name,
    SHMCACHE_FAULTS(SHMCACHE_FAULT)
#undef SHMCACHE_FAULT
};

void throwJson(const Call& call, const char* code, Json& json) {
  napi_value error;
  check(napi_create_error(call.env, Napi::String::New(call.env, code), json.finish(call), &error));
  napi_throw(call.env, error);
}

void throwFault(const Call& call, const Fault& fault) {
  Json json;
  json.object([&] {
    json.field("offset", fault.offset).field("detail", fault.detail).field("bytes", fault.bytes);
    json.field("limit", fault.limit)
        .field("uid", fault.uid)
        .field("format", fault.format)
        .field("pid", fault.pid);
    if (fault.code != FaultCode::LockTimeout) return;
    json.field("kind", nameOf(fault.lock.kind)).field("index", fault.lock.index);
    // While attaching there is no handle to ask.
    napi_valuetype first;
    check(napi_typeof(call.env, call[0], &first));
    if (first == napi_number) writeHolder(json.key("holder"), call.self(), fault.holder);
  });
  throwJson(call, kFaultNames[static_cast<size_t>(fault.code)], json);
}

void throwSystemError(const Call& call, const char* action, int number) {
  Json json;
  json.object([&] { json.field("errno", number).field("action", action); });
  throwJson(call, "System", json);
}

void translate(const Call& call) {
  try {
    throw;
  } catch (const Fault& fault) {
    throwFault(call, fault);
  } catch (const HandleClosed&) {
    napi_throw_error(call.env, "Closed", "{}");
  } catch (const os::SystemError& error) {
    throwSystemError(call, error.action, error.number);
  } catch (const std::system_error& error) {
    throwSystemError(call, "start a thread for", error.code().value());
  } catch (const std::bad_alloc&) {
    throwSystemError(call, "allocate memory for", ENOMEM);
#ifdef SHMCACHE_CHECKED
  } catch (const checker::Violation& violation) {
    napi_throw_error(call.env, "LOCK_RULE", violation.rule.c_str());
#endif
  }
}

}  // namespace

std::string Call::utf8(size_t index) const {
  size_t bytes = 0;
  check(napi_get_value_string_utf8(env, (*this)[index], nullptr, 0, &bytes));
  std::string text(bytes, '\0');
  check(napi_get_value_string_utf8(env, (*this)[index], text.data(), bytes + 1, nullptr));
  return text;
}

void throwIntoJavaScript(const Call& call) noexcept {
  try {
    translate(call);
  } catch (...) {
    // Does nothing when an exception is already pending, or the thread is being terminated.
    napi_throw_type_error(call.env, nullptr, "The shmcache engine could not convert an argument or a result");
  }
}

}  // namespace shmcache::binding
