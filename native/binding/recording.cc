// Each writes one of the shapes in packages/core/src/inspect/recording.ts.
#include "binding/json.h"
#include "engine/inspect/recorder.h"

namespace shmcache::binding {
namespace {

napi_value drain(const Call& call) {
  Attachment& self = call.self();
  const RecorderTerms terms{call.u32(1), call.flag(2)};
  Json json;
  json.object([&] {
    json.field("unbroken", renewRecorder(self, terms)).field("nowMs", self.nowMs());
    uint64_t lost = 0;
    json.key("events").array([&] {
      lost = drainEvents(self, [&](const Event& event) {
        // It may have been written for an earlier recorder, which wanted keys.
        const std::string_view text(event.text, event.textBytes);
        json.array([&] {
          json.add(uint64_t{event.atMs}).add(uint64_t{event.call}).add(std::string_view(hexOf(event.hash)));
          json.add(terms.withKeys ? text : prefixOf(text)).add(uint64_t{event.keyBytes});
          json.add(event.valueBytes).add(event.ttlMs);
        });
      });
    });
    json.field("lost", lost);
  });
  return json.finish(call);
}

napi_value stop(const Call& call) {
  stopRecorder(call.self());
  return nullptr;
}

napi_value describeRecorder(const Call& call) {
  Attachment& self = call.self();
  self.beginCall();
  const std::optional<RecorderView> view = recorderOf(self);
  if (!view) return nullptr;
  Json json;
  json.object([&] {
    writeHolder(json.key("recorder"), self, view->recorder);
    json.field("recordBelow", view->recordBelow).field("lost", view->lostEvents);
  });
  return json.finish(call);
}

}  // namespace

std::span<const Export> recordingExports() {
  static constexpr Export kExports[] = {
      {"drainRecording", entryPoint<drain, 3>},
      {"stopRecording", entryPoint<stop, 1>},
      {"recorder", entryPoint<describeRecorder, 1>},
  };
  return kExports;
}

}  // namespace shmcache::binding
