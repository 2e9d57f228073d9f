#include "engine/table/load_hints.h"

#include <algorithm>
#include <optional>

#include "engine/table/chain.h"

namespace shmcache {
namespace {

constexpr uint32_t kHintWindow = 4;

uint32_t hintCount(const Segment& segment) { return segment.identity().regions.loadHints; }

Relaxed<LoadHint>& hintCell(const Segment& segment, uint64_t index) {
  return segment.at<Relaxed<LoadHint>>(segment.layout().loadHints +
                                       index % hintCount(segment) * sizeof(LoadHint));
}

// A stripe that keeps changing hides its loads for now.
std::optional<LoadView> loadAt(const Attachment& self, uint32_t hashHigh) {
  const Segment& segment = self.segment();
  const uint32_t bucket = segment.bucketOf(hashHigh);
  std::optional<LoadView> load;
  const auto look = [&](uint64_t) {
    load.reset();
    ChainWalk walk(segment, bucket);
    while (const Chunk chunk = walk.next()) {
      const HolderId holder = chunk.lease().holder();
      if (holder != 0 && Key(segment, chunk.key()).hashHigh() == hashHigh)
        load = {std::string(chunk.key()), holder, 0};
    }
  };
  try {
    if (!tryReadRepeatedly(segment.stripe(segment.stripeOf(bucket)), look)) return std::nullopt;
  } catch (const Fault&) {
    return std::nullopt;  // damage, which is verify's job
  }
  return load && self.isAlive(load->holder) ? load : std::nullopt;
}

}  // namespace

void hintAtLoad(const Attachment& self, const Key& key) {
  const Segment& segment = self.segment();
  if (hintCount(segment) == 0) return;
  const LoadHint hint{key.hashHigh(), static_cast<uint32_t>(self.nowMs())};
  const auto place = [&](auto isFree) {
    for (uint64_t step = 0; step < kHintWindow; ++step) {
      Relaxed<LoadHint>& cell = hintCell(segment, hint.hashHigh + step);
      if (!isFree(cell.get().hashHigh)) continue;
      cell.set(hint);
      return true;
    }
    return false;
  };
  // The hint of the key's last load would date this one too early.
  if (!place([&](uint32_t hashHigh) { return hashHigh == hint.hashHigh; }))
    place([&](uint32_t hashHigh) { return !loadAt(self, hashHigh); });
}

std::vector<LoadView> loadsInFlight(const Attachment& self) {
  const Segment& segment = self.segment();
  std::vector<LoadView> loads;
  for (uint32_t index = 0; index < hintCount(segment); ++index) {
    const uint32_t hashHigh = hintCell(segment, index).get().hashHigh;
    std::optional<LoadView> load = hashHigh == 0 ? std::nullopt : loadAt(self, hashHigh);
    // Read again, as the load that was found may have begun since.
    const LoadHint hint = hintCell(segment, index).get();
    if (!load || hint.hashHigh != hashHigh) continue;
    load->ageMs = static_cast<uint32_t>(self.nowMs()) - hint.startedAtMs;
    loads.push_back(std::move(*load));
  }
  std::sort(loads.begin(), loads.end(),
            [](const LoadView& a, const LoadView& b) { return a.ageMs > b.ageMs; });
  return loads;
}

}  // namespace shmcache
