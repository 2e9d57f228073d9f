// A migration runs in steps on a thread of libuv's pool. Between two steps the library may recode values, or
// cancel it.
#include <functional>
#include <memory>
#include <new>

#include "binding/geometry.h"
#include "binding/json.h"
#include "binding/values.h"
#include "engine/migration/migrator.h"
#include "os/system_error.h"

namespace shmcache::binding {
namespace {

struct Job {
  std::unique_ptr<Migrator> migrator;  // null once it has ended
  std::optional<MigrationResult> result;
  std::function<void()> throwFailure;

  // The step that is under way, if any. Only its thread touches the above meanwhile.
  napi_async_work step = nullptr;
  napi_deferred stepped = nullptr;
  bool cancels = false;
  bool forgotten = false;  // by JavaScript, so the step's end deletes it
};

Job& jobArgument(const Call& call) {
  void* job;
  check(napi_get_value_external(call.env, call[1], &job));
  if (static_cast<Job*>(job)->step != nullptr) throw ApiFailure{};
  return *static_cast<Job*>(job);
}

void forgetJob(napi_env, void* data, void*) {
  Job* job = static_cast<Job*>(data);
  job->forgotten = true;
  if (job->step == nullptr) delete job;
}

// Null unless a value waits to be recoded.
Copier* recoderOf(const Job& job) {
  Copier* copier = job.migrator ? job.migrator->copier() : nullptr;
  return copier != nullptr && !copier->toRecode().empty() ? copier : nullptr;
}

// Undefined while another migrator is at work.
napi_value beginMigration(const Call& call) {
  Attachment& self = call.self();
  self.beginWrite();
  if (self.isAlive(self.segment().header().migration.migrator.get())) return nullptr;
  auto job = std::make_unique<Job>();
  job->migrator = std::make_unique<Migrator>(self, Caller{call.u32(1), call.utf8(2)},
                                             geometryArgument(call, 3), call.u32(11));
  if (!*job->migrator) return nullptr;
  napi_value external;
  check(napi_create_external(call.env, job.get(), forgetJob, nullptr, &external));
  job.release();
  return external;
}

// In place of std::exception_ptr, which needs a newer libstdc++ than that of RHEL 8.
std::function<void()> keepCurrentException() {
  const auto keep = [](auto thrown) { return [thrown] { throw thrown; }; };
  try {
    throw;
  } catch (const Fault& fault) {
    return keep(fault);
  } catch (const os::SystemError& error) {
    return keep(error);
  } catch (const std::bad_alloc& error) {
    return keep(error);
#ifdef SHMCACHE_CHECKED
  } catch (const checker::Violation& violation) {
    return keep(violation);
#endif
  } catch (...) {
    return keep(ApiFailure{});
  }
}

// Ending it unmaps two segments and frees one, so that happens on the pool too.
void runStep(napi_env, void* data) {
  Job& job = *static_cast<Job*>(data);
  if (!job.migrator) return;
  try {
    if (!job.cancels) job.migrator->step();
    job.result = job.migrator->result();
  } catch (...) {
    job.throwFailure = keepCurrentException();
  }
  if (job.cancels || job.result || job.throwFailure) job.migrator.reset();
}

void finishStep(napi_env env, napi_status, void* data) {
  Job* job = static_cast<Job*>(data);
  const napi_deferred stepped = job->stepped;
  napi_delete_async_work(env, std::exchange(job->step, nullptr));
  if (job->forgotten) delete job;
  napi_value undefined;
  if (napi_get_undefined(env, &undefined) == napi_ok) napi_resolve_deferred(env, stepped, undefined);
}

napi_value stepMigration(const Call& call) {
  Job& job = jobArgument(call);
  job.cancels = call.flag(2);
  napi_value promise;
  napi_async_work step;
  check(napi_create_promise(call.env, &job.stepped, &promise));
  check(napi_create_async_work(call.env, nullptr, Napi::String::New(call.env, "shmcache.migrate"), runStep,
                               finishStep, &job, &step));
  check(napi_queue_async_work(call.env, step));
  job.step = step;
  return promise;
}

// Undefined while it goes on. Throws what a step has thrown.
napi_value migrationResult(const Call& call) {
  const Job& job = jobArgument(call);
  if (job.throwFailure) job.throwFailure();
  if (!job.result) return nullptr;
  Json json;
  json.object([&] {
    json.field("copied", job.result->copied).field("dropped", job.result->dropped);
    json.field("pauseNs", job.result->pauseNs);
  });
  return json.finish(call);
}

napi_value valueToRecode(const Call& call) {
  const Copier* copier = recoderOf(jobArgument(call));
  size_t exchangeUsed = 0;
  return copier == nullptr ? nullptr : shapedToJs(call, copier->toRecode().front().value, 0, exchangeUsed);
}

napi_value storeRecoded(const Call& call) {
  Copier* copier = recoderOf(jobArgument(call));
  if (copier == nullptr) throw ApiFailure{};
  Scratch scratch(call.session.value);
  const Content content = valueArgument(call, kMaxValueBytes, scratch);
  copier->storeRecoded(content.type, content.value);
  return nullptr;
}

napi_value dropRecoded(const Call& call) {
  if (Copier* copier = recoderOf(jobArgument(call))) copier->dropRecoded();
  return nullptr;
}

// Undefined unless a living migrator is at work.
napi_value describeMigration(const Call& call) {
  constexpr const char* kPhases[] = {"reserving", "reserving", "copying", "catching up", "switching"};
  const Attachment& self = call.self();
  const Migration& migration = self.segment().header().migration;
  const HolderId migrator = migration.migrator.get();
  if (!self.isAlive(migrator)) return nullptr;
  Json json;
  json.object([&] {
    json.field("phase",
               kPhases[std::min(static_cast<size_t>(migration.phase.get()), std::size(kPhases) - 1)]);
    json.field("size", migration.successorBytes.get()).field("entriesSeen", migration.entriesSeen.get());
    json.field("age", self.nowMs() - std::min(migration.startedAtMs.get(), self.nowMs()));
    writeHolder(json.key("migrator"), self, migrator);
  });
  return json.finish(call);
}

}  // namespace

std::span<const Export> migrationExports() {
  static constexpr Export kExports[] = {
      {"beginMigration", entryPoint<beginMigration, 12>},  {"stepMigration", entryPoint<stepMigration, 3>},
      {"migrationResult", entryPoint<migrationResult, 2>}, {"valueToRecode", entryPoint<valueToRecode, 2>},
      {"storeRecoded", entryPoint<storeRecoded, 4>},       {"dropRecoded", entryPoint<dropRecoded, 2>},
      {"migration", entryPoint<describeMigration, 1>},
  };
  return kExports;
}

}  // namespace shmcache::binding
