#include "engine/inspect/inspect.h"

#include <algorithm>
#include <map>
#include <unordered_map>

#include "engine/eviction/zone.h"
#include "engine/table/parts.h"

namespace shmcache {
namespace {

ChunkView viewOf(const Segment& segment, const Chunk& chunk, const Instant& now) {
  const bool dead = chunk.frame().dead || !chunk.whole();
  std::string key(dead ? std::string_view() : chunk.key());
  const uint32_t bucket = dead ? 0 : Key::stored(segment, key).bucket;
  const EntryState state = dead ? EntryState::Absent : stateOf(chunk, now);
  const bool loadHasEnded = state == EntryState::Loading && chunk.lease().holder() == 0;
  const Content content = dead ? Content{ValueType::None, {}} : contentOf(segment, chunk);
  return {.key = std::move(key),
          .state = loadHasEnded ? EntryState::Expired : state,
          .type = content.type,
          .offset = chunk.offset(),
          .allocatedBytes = chunk.bytes(),
          .valueBytes = static_cast<uint32_t>(content.value.size()),
          .expiresAtMs = dead ? 0 : chunk.info().expiresAtMs,
          .heat = dead ? 0 : static_cast<uint32_t>(chunk.stamp().heat),
          .bucket = bucket,
          .zone = segment.zoneOf(chunk.offset())};
}

// A head shows its whole value, and a part the key and state of that value, if it has a head.
ChunkView viewAsEntry(const Segment& segment, const Chunk& chunk, const Instant& now) {
  ChunkView view = viewOf(segment, chunk, now);
  const bool part = view.state == EntryState::Part;
  if (!part && view.type != ValueType::Parted) return view;
  const Chunk head = part ? findHead(segment, chunk).chunk : chunk;
  const std::optional<PartList> parts = PartList::of(segment, head);
  view.type = parts ? parts->type() : ValueType::None;
  if (part) {
    view.part = isPartKey(chunk.key()) ? loadUnaligned<PartKey>(chunk.keyStart()).index : 0;
    view.state = parts ? stateOf(head, now) : EntryState::Expired;
    view.key = parts ? head.key() : std::string_view();
    view.expiresAtMs = head.info().expiresAtMs;
    view.heat = head.stamp().heat;
  } else if (parts) {
    view.valueBytes = static_cast<uint32_t>(parts->manifest().valueBytes);
  }
  return view;
}

template <typename Walk>
void viewAll(const Segment& segment, Walk walk, const Instant& now, std::vector<ChunkView>& views) {
  try {
    while (const Chunk chunk = walk.next()) views.push_back(viewAsEntry(segment, chunk, now));
  } catch (const Fault&) {
    // A race or damage. Telling them apart is verify's job.
  }
}

template <typename Visit>
void forEachLock(const Segment& segment, Visit visit) {
  for (LockKind kind :
       {LockKind::Everything, LockKind::Ring, LockKind::Stats, LockKind::Names, LockKind::Tags}) {
    visit(LockName{kind}, lockNamed(segment, {kind}));
  }
  for (uint32_t i = 0; i < segment.geometry().stripes; ++i)
    visit(LockName{LockKind::Bucket, i}, segment.stripe(i).lock);
  for (uint32_t i = 0; i < segment.geometry().zones; ++i)
    visit(LockName{LockKind::Zone, i}, segment.zone(i).lock);
}

uint64_t sequenceOf(const Segment& segment, LockName name) {
  switch (name.kind) {
    case LockKind::Bucket:
      return segment.stripe(name.index).sequence.get();
    case LockKind::Zone:
      return segment.zone(name.index).sequence.get();
    case LockKind::Ring:
      return segment.ring().lastSerial.get();
    case LockKind::Stats:
      return segment.header().totals.state.get().turn;
    case LockKind::Names:
      return segment.header().names.lastToken.get();
    case LockKind::Tags:
      return segment.header().tags.begun.get();
    case LockKind::Everything:
      break;
  }
  return segment.stripe(0).sequence.get();
}

LockView viewOf(const Segment& segment, LockName name, const Lock& lock, HolderId holder) {
  return {name, holder, sequenceOf(segment, name), lock.waits.get(), lock.takeovers.get()};
}

template <typename Item, typename Weight>
void keepHeaviest(std::vector<Item>& items, size_t most, Weight weight) {
  const auto end = items.begin() + std::min(most, items.size());
  std::partial_sort(items.begin(), end, items.end(),
                    [&](const Item& a, const Item& b) { return weight(a) > weight(b); });
  items.erase(end, items.end());
}

}  // namespace

Usage usageOf(const Segment& segment, uint32_t index) {
  const Zone& zone = segment.zone(index);
  const uint32_t used = std::min(zone.used.get(), segment.geometry().zoneBytes);
  const uint32_t deadBytes = std::min(zone.deadBytes.get(), used);
  return {zone.entries.get(), used - deadBytes, deadBytes, segment.geometry().zoneBytes - used};
}

Usage usageOf(const Segment& segment) {
  Usage sum;
  for (uint32_t index = 0; index < segment.geometry().zones; ++index) {
    const Usage zone = usageOf(segment, index);
    sum.entries += zone.entries;
    sum.liveBytes += zone.liveBytes;
    sum.deadBytes += zone.deadBytes;
    sum.freeBytes += zone.freeBytes;
  }
  return sum;
}

void viewChain(const Attachment& self, uint32_t bucket, std::vector<ChunkView>& views) {
  const Segment& segment = self.segment();
  if (segment.bucket(bucket).get() == 0) return;
  const Instant now(self);
  const size_t before = views.size();
  const auto look = [&](uint64_t) {
    views.resize(before);
    viewAll(segment, ChainWalk(segment, bucket), now, views);
  };
  // A stripe that stays in mid-change has a stopped or dead holder, and so holds still.
  if (!tryReadRepeatedly(segment.stripe(segment.stripeOf(bucket)), look)) look(0);
  // On a chain only entries count, and a value in parts is one.
  views.erase(std::remove_if(views.begin() + before, views.end(),
                             [](const ChunkView& view) { return view.part.has_value(); }),
              views.end());
}

void viewZone(const Attachment& self, uint32_t zone, std::vector<ChunkView>& views) {
  viewAll(self.segment(), ZoneWalk(self.segment(), zone), Instant(self), views);
}

HolderInfo describe(const Attachment& self, HolderId holder) {
  if (holder == 0 || slotIndexOf(holder) >= self.segment().geometry().attachments) return {};
  const Slot& slot = self.segment().slot(slotIndexOf(holder));
  if (slot.generation.get() != holder >> kSlotBits) return {};
  HolderInfo who{slot.pid.get(), {slot.thread.get(), {}}, self.isAlive(holder)};
  for (const Relaxed<char>& letter : slot.title) {
    if (letter.get() == 0) break;
    who.caller.title += letter.get();
  }
  return who;
}

std::vector<LockView> heldLocks(const Segment& segment) {
  std::vector<LockView> views;
  forEachLock(segment, [&](LockName name, const Lock& lock) {
    if (const HolderId holder = lock.holder()) views.push_back(viewOf(segment, name, lock, holder));
  });
  return views;
}

std::vector<LockView> contendedLocks(const Segment& segment, size_t most) {
  std::vector<LockView> views;
  forEachLock(segment, [&](LockName name, const Lock& lock) {
    if (lock.waits.get() != 0 || lock.takeovers.get() != 0)
      views.push_back(viewOf(segment, name, lock, lock.holder()));
  });
  keepHeaviest(views, most, [](const LockView& view) { return std::pair(view.waits, view.takeovers); });
  return views;
}

std::optional<LockName> awaitedBy(const Slot& slot) {
  const uint32_t awaited = slot.awaited.get();
  const uint32_t kind = (awaited >> 16) - 1;
  if (kind > static_cast<uint32_t>(LockKind::Tags)) return std::nullopt;
  return LockName{static_cast<LockKind>(kind), awaited & 0xffff};
}

std::vector<NamedLockView> namedLocks(const Segment& segment) {
  const uint32_t count = segment.geometry().namedLocks;
  std::map<uint32_t, std::map<uint64_t, HolderId>> queues;  // by lock, then by ticket
  for (uint32_t place = 0; place < std::min(segment.header().names.waiterTop.get(), count); ++place) {
    const Waiter& waiter = segment.waiter(place);
    if (const HolderId holder = waiter.holder.get()) queues[waiter.lock.get()][waiter.ticket.get()] = holder;
  }
  std::vector<NamedLockView> views;
  for (uint32_t index = 0; index < count; ++index) {
    const NamedLock& lock = segment.namedLock(index);
    const Grant grant = lock.grant.get();
    const auto queue = queues.find(index);
    if (grant.token == 0 && queue == queues.end()) continue;
    views.push_back(
        {{lock.name, std::min(lock.nameBytes.get(), kShownNameBytes)}, grant, lock.owner.get(), {}});
    if (queue == queues.end()) continue;
    for (const auto& [ticket, holder] : queue->second) views.back().queue.push_back(holder);
  }
  return views;
}

HotKeys hotKeys(const Attachment& self, size_t most) {
  const Segment& segment = self.segment();
  HotKeys hot;
  std::unordered_map<uint32_t, uint32_t> counts;
  for (uint32_t index = 0; index < segment.geometry().attachments; ++index) {
    if (segment.slot(index).id.get() == 0) continue;
    for (const Relaxed<uint32_t>& sample : segment.slot(index).samples) {
      if (const uint32_t hashHigh = sample.get()) ++counts[hashHigh], ++hot.samples;
    }
  }
  std::vector<std::pair<uint32_t, uint32_t>> ranked(counts.begin(), counts.end());
  keepHeaviest(ranked, most, [](const auto& each) { return std::pair(each.second, each.first); });

  // A sample is only a hash; the key is whichever on its chain has it.
  for (const auto& [hashHigh, samples] : ranked) {
    std::vector<ChunkView> chain;
    viewChain(self, segment.bucketOf(hashHigh), chain);
    for (ChunkView& view : chain) {
      if (view.state != EntryState::Live || Key(segment, view.key).hashHigh() != hashHigh) continue;
      hot.keys.push_back({std::move(view.key), samples});
      break;
    }
  }
  return hot;
}

}  // namespace shmcache
