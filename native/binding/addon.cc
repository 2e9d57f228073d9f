#include <napi.h>

#include "binding/json.h"
#include "os/machine.h"

namespace shmcache::binding {
namespace {

void deliverNotification(napi_env env, napi_value listener, void*, void* handleIndex) {
  if (env == nullptr) return;  // the thread is ending
  const napi_value index = Napi::Number::New(env, static_cast<double>(reinterpret_cast<size_t>(handleIndex)));
  napi_call_function(env, Napi::Env(env).Undefined(), listener, 1, &index, nullptr);
}

template <typename Element>
std::span<Element> keepArray(const Call& call, size_t index) {
  napi_ref reference;
  check(napi_create_reference(call.env, call[index], 1, &reference));
  return call.array<Element>(index);
}

napi_value start(const Call& call) {
  Session& session = call.session;
  const std::span<double> registers = keepArray<double>(call, 0);
  if (registers.size() != kRegisterCount || session.onNotification != nullptr) throw ApiFailure{};
  session.registers = registers.data();
  session.exchange = keepArray<char>(call, 1);
  check(napi_create_threadsafe_function(call.env, call[2], nullptr, Napi::String::New(call.env, "shmcache"),
                                        0, 1, nullptr, nullptr, nullptr, deliverNotification,
                                        &session.onNotification));
  check(napi_unref_threadsafe_function(call.env, session.onNotification));
  // Hooks run last first, so the watchers stop before the function that they call is torn down. This is
  // also what detaches a worker that is terminated.
  const auto detachAll = [](void* ending) { static_cast<Session*>(ending)->handles.clear(); };
  check(napi_add_env_cleanup_hook(call.env, detachAll, &session));
  return nullptr;
}

napi_value counters(const Call& call) {
  Json json;
  json.array([&] {
    for (const CounterDescription& counter : kCounters) {
      json.object([&] {
        json.field("name", counter.name).field("unit", counter.unit).field("meaning", counter.meaning);
      });
    }
  });
  return json.finish(call);
}

napi_value defaultDirectory(const Call& call) { return Napi::String::New(call.env, os::defaultDirectory()); }

constexpr Export kOwnExports[] = {
    {"start", entryPoint<start, 3>},
    {"counters", entryPoint<counters, 0>},
    {"defaultDirectory", entryPoint<defaultDirectory, 0>},
};

Napi::Object initialise(Napi::Env env, Napi::Object exports) {
  Session* session = new Session(env);
  env.SetInstanceData(session);
  const std::span<const Export> groups[] = {
      kOwnExports,      segmentExports(),   readExports(),       writeExports(), leaseExports(),
      shapeExports(),   namedLockExports(), diagnosticExports(), tagExports(),   migrationExports(),
#ifdef SHMCACHE_CHECKED
      checkerExports(),
#endif
  };
  for (const std::span<const Export> group : groups) {
    for (const auto& [name, callback] : group) {
      napi_value function;
      if (napi_create_function(env, name, NAPI_AUTO_LENGTH, callback, session, &function) != napi_ok)
        return exports;
      napi_set_named_property(env, exports, name, function);
    }
  }
  return exports;
}

}  // namespace
}  // namespace shmcache::binding

using shmcache::binding::initialise;
NODE_API_MODULE(shmcache, initialise)
