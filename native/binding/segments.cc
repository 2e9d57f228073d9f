#include <thread>

#include "binding/geometry.h"
#include "binding/json.h"
#include "engine/format/parts.h"
#include "engine/inspect/totals.h"
#include "engine/migration/role.h"
#include "engine/table/invalidation.h"

namespace shmcache::binding {
namespace {

// From the arguments (path, owner, lockTimeoutMs).
Access accessArgument(const Call& call) {
  const int64_t owner = call.i64(1);
  return {.path = call.utf8(0),
          .owner = owner < 0 ? std::nullopt : std::optional(static_cast<uint32_t>(owner)),
          .lockTimeoutMs = std::clamp<int64_t>(call.i64(2), 0, kMaxTimeMs)};
}

// Negative when the tables alone overflow the file.
napi_value roomForZones(const Call& call) {
  const Geometry geometry = geometryArgument(call, 0);
  const Regions regions = regionsFor(call.u32(8), geometry.fileBytes, geometry.buckets);
  return call.reply(static_cast<double>(identityCopyOffset(geometry.fileBytes)) -
                    static_cast<double>(layoutOf(geometry, regions).zones));
}

napi_value create(const Call& call) {
  return call.replyFlag(
      createSegment(accessArgument(call), geometryArgument(call, 4), call.u32(3), call.u32(12)));
}

napi_value destroy(const Call& call) { return call.replyFlag(destroySegment(accessArgument(call))); }

size_t addHandle(const Call& call, const Access& access, const Caller& caller, Arrival arrival) {
  auto& handles = call.session.handles;
  const size_t index = std::find(handles.begin(), handles.end(), nullptr) - handles.begin();
  if (index == handles.size()) handles.emplace_back();
  const auto notify = [onNotification = call.session.onNotification, index] {
    napi_call_threadsafe_function(onNotification, reinterpret_cast<void*>(index), napi_tsfn_nonblocking);
  };
  handles[index] = std::make_unique<Handle>(access, caller, std::move(arrival), notify);
  return index;
}

napi_value attach(const Call& call) {
  Access access = accessArgument(call);
  access.readOnly = call.flag(3);
  access.salvage = call.flag(4);
  const size_t index = addHandle(call, access, {call.u32(5), call.utf8(6)}, {openSegment(access)});
  tidyAfterMigrator(call.session.handles[index]->attachment);
  return call.reply(static_cast<double>(index));
}

// A new handle, on the successor. The old one is still to be detached.
napi_value follow(const Call& call) {
  const Handle& old = call.handle();
  Access access = old.attachment.access();
  access.salvage = false;
  const size_t index =
      addHandle(call, access, {call.u32(1), call.utf8(2)}, old.watcher->seat().follow(old.attachment));
  const Attachment& arrived = call.session.handles[index]->attachment;
  // Gets have been counted here since the migrator copied the slot.
  if (!arrived.readOnly() && arrived.id() == old.attachment.id())
    copyCounters(old.attachment.slot(), arrived.slot());
  return call.reply(static_cast<double>(index));
}

// The last to let go of a file that has no name frees all its pages, which would hold up a follower's call.
void detachInBackground(std::unique_ptr<Handle> handle) {
  handle->watcher.reset();
  try {
    std::thread([ending = std::move(handle)] {}).detach();
  } catch (const std::system_error&) {
    // It has ended here instead.
  }
}

napi_value detach(const Call& call) {
  if (const napi_ref reference = call.handle().sharedWords) {
    napi_value buffer;
    check(napi_get_reference_value(call.env, reference, &buffer));
    check(napi_detach_arraybuffer(call.env, buffer));
    check(napi_delete_reference(call.env, reference));
  }
  std::unique_ptr<Handle> handle = std::move(call.session.handles[call.u32(0)]);
  if (call.isGiven(1) && call.flag(1)) detachInBackground(std::move(handle));
  return nullptr;
}

napi_value tidy(const Call& call) {
  tidyAfterMigrator(call.self());
  return nullptr;
}

napi_value ping(const Call& call) {
  call.self().beginCall();
  return nullptr;
}

// For what only the library sees happen.
napi_value countOne(const Call& call) {
  const std::string name = call.utf8(1);
  for (size_t index = 0; index < kCounterCount; ++index)
    call.self().count(static_cast<Counter>(index), name == kCounters[index].name);
  return nullptr;
}

napi_value setShortTimeout(const Call& call) {
  call.self().setShortTimeout(call.flag(1));
  return nullptr;
}

// The segment as far as the end of its stripes, for the near cache. Undefined where the runtime forbids it.
napi_value sharedWords(const Call& call) {
  Handle& handle = call.handle();
  const Segment& segment = handle.attachment.segment();
  napi_value buffer;
  if (handle.attachment.readOnly() || handle.sharedWords != nullptr ||
      napi_create_external_arraybuffer(call.env, &segment.header(), segment.layout().zoneTable, nullptr,
                                       nullptr, &buffer) != napi_ok) {
    return nullptr;
  }
  check(napi_create_reference(call.env, buffer, 1, &handle.sharedWords));
  return buffer;
}

void writeRegions(Json& json, const Segment& segment) {
  const Layout& at = segment.layout();
  const uint64_t fileBytes = segment.geometry().fileBytes;
  std::vector<std::pair<const char*, uint64_t>> starts = {{"header", 0},
                                                          {"attachments", at.slots},
                                                          {"lock stripes", at.stripes},
                                                          {"zone table", at.zoneTable},
                                                          {"named locks", at.namedLocks}};
  if (segment.format() >= 2) {
    starts.insert(starts.end(), {{"shapes", at.shapeSlots},
                                 {"tags", at.tags},
                                 {"migration", at.changedBuckets},
                                 {"recording", at.recording},
                                 {"loads", at.loadHints},
                                 {"reserve", at.reserve}});
  }
  starts.insert(starts.end(), {{"buckets", at.buckets},
                               {"ghosts", at.ghosts},
                               {"zones", at.zones},
                               {"unused", at.zonesEnd},
                               {"header copy", identityCopyOffset(fileBytes)}});
  json.array([&] {
    for (size_t i = 0; i < std::size(starts); ++i) {
      const uint64_t end = i + 1 < std::size(starts) ? starts[i + 1].second : fileBytes;
      json.object([&] {
        json.field("name", starts[i].first)
            .field("offset", starts[i].second)
            .field("bytes", end - starts[i].second);
      });
    }
  });
}

void writeWordOffsets(Json& json, const Attachment& self) {
  const Segment& segment = self.segment();
  const uint64_t slot = segment.layout().slots + slotIndexOf(self.id()) * sizeof(Slot);
  json.object([&] {
    json.field("state", offsetof(Header, lifecycle) + offsetof(Lifecycle, state));
    json.field("ready", static_cast<uint32_t>(State::Ready));
    json.field("recordBelow", offsetof(Header, lifecycle) + offsetof(Lifecycle, recordBelow));
    json.field("lastInvalidation", offsetof(Header, tags) + offsetof(TagTable, begun));
    json.field("firstSequence", segment.layout().stripes + offsetof(Stripe, sequence));
    json.field("stripeBytes", sizeof(Stripe));
    json.field("nearHits",
               slot + offsetof(Slot, counters) + static_cast<size_t>(Counter::nearHits) * sizeof(uint64_t));
  });
}

napi_value describeSegment(const Call& call) {
  constexpr const char* kPolicies[] = {"s3fifo", "fifo", "none"};
  const Attachment& self = call.self();
  const Geometry& geometry = self.segment().geometry();
  Json json;
  json.object([&] {
    json.field("id", std::string_view(hexOf(self.segmentId()))).field("format", self.segment().format());
    json.field("createdAt", self.segment().identity().createdAtWallMs);
    json.key("geometry").object([&] {
      json.field("size", geometry.fileBytes)
          .field("zoneSize", geometry.zoneBytes)
          .field("zones", geometry.zones);
      json.field("buckets", geometry.buckets).field("lockStripes", geometry.stripes);
      json.field("policy", kPolicies[static_cast<size_t>(geometry.policy)]);
    });
    json.key("limits").object([&] {
      json.field("maxKeyBytes", kMaxKeyBytes)
          .field("maxValueBytes", maxEntryBytes(self.segment()) - kMaxKeyBytes);
      json.field("maxEntryBytes", maxEntryBytes(self.segment()))
          .field("maxAttachments", geometry.attachments);
      json.field("maxNamedLocks", geometry.namedLocks);
      const bool tags = self.segment().format() >= 2;
      json.field("maxTags", tags ? kMaxTagsPerEntry : 0).field("maxTagBytes", tags ? kMaxTagBytes : 0);
    });
    writeRegions(json.key("regions"), self.segment());
    writeWordOffsets(json.key("offsets"), self);
  });
  return json.finish(call);
}

}  // namespace

std::span<const Export> segmentExports() {
  static constexpr Export kExports[] = {
      {"roomForZones", entryPoint<roomForZones, 9>},
      {"create", entryPoint<create, 13>},
      {"destroy", entryPoint<destroy, 3>},
      {"attach", entryPoint<attach, 7>},
      {"follow", entryPoint<follow, 3>},
      {"detach", entryPoint<detach, 2>},
      {"tidy", entryPoint<tidy, 1>},
      {"ping", entryPoint<ping, 1>},
      {"count", entryPoint<countOne, 2>},
      {"setShortTimeout", entryPoint<setShortTimeout, 2>},
      {"sharedWords", entryPoint<sharedWords, 1>},
      {"describe", entryPoint<describeSegment, 1>},
  };
  return kExports;
}

}  // namespace shmcache::binding
