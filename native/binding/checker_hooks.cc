// Only in the checked build: see engine/checker.h.
#include "binding/json.h"
#include "engine/lock.h"

namespace shmcache::binding {
namespace {

// (count, signal number, filter)
napi_value signalAtStep(const Call& call) {
  checker::signalAtStep(call.i64(0), static_cast<int>(call.u32(1)), call.utf8(2));
  return nullptr;
}

napi_value stepsTaken(const Call& call) {
  Json json;
  json.array([&] {
    for (const std::string& site : checker::stepsTaken()) json.add(std::string_view(site));
  });
  return json.finish(call);
}

// (handle, mistake): makes that mistake, to show that the checker sees it.
napi_value breakRule(const Call& call) {
  Attachment& self = call.self();
  const std::string mistake = call.utf8(1);
  Stripe& stripe = self.segment().stripe(1);
  self.beginWrite();
  if (mistake == "zone without everything") ZoneGuard(self, 0);
  if (mistake == "write without a lock") stripe.intent.put({});

  const SharedGuard shared(self);
  if (mistake == "upgrade") ExclusiveGuard{self};
  if (mistake == "bucket under ring") (RingGuard(shared), BucketGuard(shared, 0));
  if (mistake == "ring under zone") (ZoneGuard(self, 0), RingGuard(shared));
  if (mistake == "two zones") (ZoneGuard(self, 0), ZoneGuard(self, 1));
  if (mistake == "two buckets") (BucketGuard(shared, 0), BucketGuard(shared, 1));
  if (mistake == "try without ring") (ZoneGuard(self, 0), BucketGuard(shared, 0, TryOnly{}));
  if (mistake == "lock under leaf") (LeafGuard(self, LockKind::Stats), RingGuard(shared));
  if (mistake == "write under another lock") (BucketGuard(shared, 0), stripe.intent.put({}));
  // Not a mistake: what eviction does.
  if (mistake == "try under ring") (RingGuard(shared), BucketGuard(shared, 0, TryOnly{}));
  return nullptr;
}

}  // namespace

std::span<const Export> checkerExports() {
  static constexpr Export kExports[] = {
      {"signalAtStep", entryPoint<signalAtStep, 3>},
      {"stepsTaken", entryPoint<stepsTaken, 0>},
      {"breakRule", entryPoint<breakRule, 2>},
  };
  return kExports;
}

}  // namespace shmcache::binding
