// Each writes one of the shapes in packages/core/src/inspect/types.ts. Times are given as ages, for the
// library to date.
#include "binding/json.h"
#include "binding/text.h"
#include "engine/eviction/zone.h"
#include "engine/inspect/inspect.h"
#include "engine/inspect/totals.h"
#include "engine/repair/verify.h"
#include "engine/table/load_hints.h"

namespace shmcache::binding {
namespace {

constexpr size_t kMostContended = 16;
constexpr size_t kMostHotKeys = 100;

template <void (*kWrite)(Json&, Attachment&, const Call&)>
napi_value report(const Call& call) {
  Attachment& self = call.self();
  self.beginCall();
  Json json;
  kWrite(json, self, call);
  return json.finish(call);
}

template <typename Items, typename Fill>
void writeObjects(Json& json, const Items& items, Fill fill) {
  json.array([&] {
    for (const auto& item : items) json.object([&] { fill(item); });
  });
}

uint64_t ageOf(uint64_t thenMs, uint64_t nowMs) { return nowMs - std::min(thenMs, nowMs); }

void writeCounters(Json& json, CounterValues values) {
  values[static_cast<size_t>(Counter::hits)] += values[static_cast<size_t>(Counter::nearHits)];
  json.object([&] {
    for (size_t i = 0; i < kCounterCount; ++i) json.field(kCounters[i].name, values[i]);
  });
}

void writeUsageFields(Json& json, const Usage& usage) {
  json.field("entries", usage.entries).field("liveBytes", usage.liveBytes);
  json.field("deadBytes", usage.deadBytes).field("freeBytes", usage.freeBytes);
}

void writeTotals(Json& json, Attachment& self, const Call&) {
  json.object([&] {
    writeCounters(json.key("counters"), sumCounters(self.segment()));
    writeUsageFields(json, usageOf(self.segment()));
    const std::vector<LoadView> loads = loadsInFlight(self);
    json.field("loadsInFlight", loads.size()).field("oldestLoadAge", loads.empty() ? 0 : loads.front().ageMs);
    if (const uint64_t age = self.segment().ring().evictionAgeMs.get()) json.field("evictionAge", age - 1);
  });
}

// As rows of numbers, since there may be tens of thousands: see `ZoneRow` in inspection.ts.
void writeZones(Json& json, Attachment& self, const Call&) {
  const Segment& segment = self.segment();
  const uint64_t nowMs = self.nowMs();
  json.array([&] {
    for (uint32_t index = 0; index < segment.geometry().zones; ++index) {
      const Zone& zone = segment.zone(index);
      const ZoneState state = zone.state.get();
      const Queue queue = std::min(queueOf(state), Queue::Main);
      const Usage usage = usageOf(segment, index);
      json.array([&] {
        json.add(static_cast<int>(queue))
            .add(queue != Queue::Free && openZoneOf(segment, queue) == index)
            .add(state.sealed != 0);
        json.add(zone.serial.get()).add(ageOf(zone.openedAtMs.get(), nowMs));
        json.add(usage.entries).add(usage.liveBytes).add(usage.deadBytes).add(usage.freeBytes);
      });
    }
  });
}

void writeChunks(Json& json, const Attachment& self, const std::vector<ChunkView>& chunks) {
  constexpr const char* kStates[] = {"dead", "live", "stale", "expired", "loading"};
  const uint64_t nowMs = self.nowMs();
  writeObjects(json, chunks, [&](const ChunkView& chunk) {
    json.field("key", std::string_view(chunk.key)).field("state", kStates[static_cast<size_t>(chunk.state)]);
    json.field("type", static_cast<int>(chunk.type)).field("offset", chunk.offset);
    json.field("allocatedBytes", chunk.allocatedBytes).field("bytes", chunk.valueBytes);
    if (chunk.expiresAtMs != 0) json.field("ttl", ageOf(nowMs, chunk.expiresAtMs));
    if (chunk.part) json.field("part", *chunk.part);
    json.field("heat", chunk.heat).field("bucket", chunk.bucket).field("zone", chunk.zone);
  });
}

void writeZoneChunks(Json& json, Attachment& self, const Call& call) {
  std::vector<ChunkView> chunks;
  if (call.u32(1) < self.segment().geometry().zones) viewZone(self, call.u32(1), chunks);
  writeChunks(json, self, chunks);
}

// `count` buckets, evenly spread, from `first` on and round the end.
void writeChains(Json& json, Attachment& self, const Call& call) {
  const uint64_t buckets = self.segment().geometry().buckets;
  const uint64_t first = call.u32(1);
  const uint64_t count = std::min<uint64_t>(call.u32(2), buckets);
  std::vector<ChunkView> chunks;
  for (uint64_t i = 0; i < count; ++i)
    viewChain(self, static_cast<uint32_t>((first + i * buckets / count) % buckets), chunks);
  writeChunks(json, self, chunks);
}

void writeLocation(Json& json, Attachment& self, const Call& call) {
  const Key key = keyArgument(call, self);
  json.object([&] { json.field("hash", std::string_view(hexOf(key.hash))).field("bucket", key.bucket); });
}

void writeHeldLocks(Json& json, Attachment& self, const Call&) {
  const Segment& segment = self.segment();
  writeObjects(json, heldLocks(segment), [&](const LockView& lock) {
    json.field("kind", nameOf(lock.name.kind))
        .field("index", lock.name.index)
        .field("sequence", lock.sequence);
    writeHolder(json.key("holder"), self, lock.holder);
    json.key("waiters").array([&] {
      for (uint32_t index = 0; index < segment.geometry().attachments; ++index) {
        const Slot& slot = segment.slot(index);
        const HolderId id = slot.id.get();
        if (id != 0 && awaitedBy(slot) == lock.name && self.isAlive(id)) writeHolder(json, self, id);
      }
    });
  });
}

void writeContendedLocks(Json& json, Attachment& self, const Call&) {
  writeObjects(json, contendedLocks(self.segment(), kMostContended), [&](const LockView& lock) {
    json.field("kind", nameOf(lock.name.kind)).field("index", lock.name.index);
    json.field("waits", lock.waits).field("takeovers", lock.takeovers);
  });
}

void writeNamedLocks(Json& json, Attachment& self, const Call&) {
  writeObjects(json, namedLocks(self.segment()), [&](const NamedLockView& lock) {
    const Grant grant = lock.grant;
    json.field("name", std::string_view(lock.name));
    json.field("state", grant.token == 0 ? "FREE" : grant.revoking ? "REVOKING" : "GRANTED");
    json.field("inUse", grant.inUse != 0).field("token", uint64_t{grant.token});
    if (grant.token != 0) writeHolder(json.key("owner"), self, lock.owner);
    json.key("queue").array([&] {
      for (const HolderId waiter : lock.queue) writeHolder(json, self, waiter);
    });
  });
}

void writeLoads(Json& json, Attachment& self, const Call&) {
  writeObjects(json, loadsInFlight(self), [&](const LoadView& load) {
    json.field("key", std::string_view(load.key)).field("age", load.ageMs);
    writeHolder(json.key("holder"), self, load.holder);
  });
}

void writeAttachments(Json& json, Attachment& self, const Call&) {
  json.array([&] {
    for (uint32_t index = 0; index < self.segment().geometry().attachments; ++index) {
      const Slot& slot = self.segment().slot(index);
      const HolderId id = slot.id.get();
      if (id == 0) continue;
      json.object([&] {
        writeHolderFields(json, self, id);
        json.field("age", ageOf(slot.attachedAtMs.get(), self.nowMs()));
        writeCounters(json.key("counters"), countersOf(slot));
      });
    }
  });
}

void writeHotKeys(Json& json, Attachment& self, const Call&) {
  const HotKeys hot = hotKeys(self, kMostHotKeys);
  json.object([&] {
    json.field("samples", hot.samples);
    writeObjects(json.key("keys"), hot.keys, [&](const HotKey& each) {
      json.field("key", std::string_view(each.key)).field("samples", each.samples);
    });
  });
}

void writeProblems(Json& json, Attachment& self, const Call& call) {
  writeObjects(json, call.flag(1) ? verifyAndRepair(self) : verify(self), [&](const Problem& problem) {
    json.field("where", std::string_view(problem.where))
        .field("offset", problem.offset)
        .field("message", problem.message);
  });
}

}  // namespace

std::span<const Export> diagnosticExports() {
  static constexpr Export kExports[] = {
      {"totals", entryPoint<report<writeTotals>, 1>},
      {"zones", entryPoint<report<writeZones>, 1>},
      {"zoneChunks", entryPoint<report<writeZoneChunks>, 2>},
      {"chains", entryPoint<report<writeChains>, 3>},
      {"locate", entryPoint<report<writeLocation>, 2>},
      {"heldLocks", entryPoint<report<writeHeldLocks>, 1>},
      {"contendedLocks", entryPoint<report<writeContendedLocks>, 1>},
      {"namedLocks", entryPoint<report<writeNamedLocks>, 1>},
      {"loads", entryPoint<report<writeLoads>, 1>},
      {"attachments", entryPoint<report<writeAttachments>, 1>},
      {"hotKeys", entryPoint<report<writeHotKeys>, 1>},
      {"verify", entryPoint<report<writeProblems>, 2>},
  };
  return kExports;
}

}  // namespace shmcache::binding
