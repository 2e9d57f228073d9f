#include <napi.h>

#include "binding/json.h"
#include "os/machine.h"

namespace shmcache::binding {
namespace {

void deliverNotification(napi_env env, napi_value, void* listenerReference, void* handleIndex) {
  if (env == nullptr) return;  // the thread is ending
  const auto& handles = Napi::Env(env).GetInstanceData<Session>()->handles;
  const size_t at = reinterpret_cast<size_t>(handleIndex);
  if (at < handles.size() && handles[at]) handles[at]->watcher->acknowledge();
  napi_value listener = nullptr;
  napi_get_reference_value(env, static_cast<napi_ref>(listenerReference), &listener);
  if (listener == nullptr) return;
  const napi_value index = Napi::Number::New(env, static_cast<double>(at));
  napi_call_function(env, Napi::Env(env).Undefined(), listener, 1, &index, nullptr);
}

// Keeps none of its arguments alive: the caller does, for as long as it can call. Jest loads the library anew
// for each test file, and a reference from here would keep all of that file's objects.
napi_value start(const Call& call) {
  Session& session = call.session;
  const std::span<double> registers = call.array<double>(0);
  if (registers.size() != kRegisterCount || session.onNotification != nullptr) throw ApiFailure{};
  session.registers = registers.data();
  session.exchange = call.array<char>(1);
  napi_ref listener;
  check(napi_create_reference(call.env, call[2], 0, &listener));
  // Tools that look for open handles ask this of an async resource.
  const auto never = [](const Napi::CallbackInfo& info) { return Napi::Boolean::New(info.Env(), false); };
  Napi::Object resource = Napi::Object::New(call.env);
  resource.Set("hasRef", Napi::Function::New(call.env, never));
  check(napi_create_threadsafe_function(call.env, nullptr, resource, Napi::String::New(call.env, "shmcache"),
                                        0, 1, nullptr, nullptr, listener, deliverNotification,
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
      kOwnExports,      segmentExports(),   readExports(),      writeExports(),
      leaseExports(),   shapeExports(),     namedLockExports(), diagnosticExports(),
      tagExports(),     migrationExports(), recordingExports(),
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
