#include "binding/text.h"
#include "binding/values.h"
#include "engine/table/lease.h"

namespace shmcache::binding {
namespace {

// The value when there is one to serve, or the last failure's text when loads have ended.
napi_value claim(const Call& call) {
  Attachment& self = call.self();
  const ClaimTerms terms{.seenThroughLease = static_cast<uint64_t>(call.i64(2)),
                         .loadTimeoutMs = std::clamp<int64_t>(call.i64(3), 0, kMaxTimeMs),
                         .mayTakeRoom = call.flag(4)};
  Scratch copy(call.session.value, &call.session.buffers);
  const Claim claim = claimLease(self, keyArgument(call, self), copy, terms);
  double* registers = call.session.registers;
  registers[kOutcome] = static_cast<int>(claim.outcome);
  registers[kLease] = claim.lease;
  if (claim.outcome != Claim::Outcome::Ended) return reply(call, claim.result, claim.hasValue());
  registers[kNotFoundLease] = claim.history.notFound;
  registers[kNotStoredLease] = claim.history.notStored;
  registers[kFailedLease] = claim.history.failed[0];
  registers[kEarlierFailedLease] = claim.history.failed[1];
  return stringFromWtf8(call, claim.failure);
}

napi_value store(const Call& call) {
  Attachment& self = call.self();
  const Key key = keyArgument(call, self);
  Scratch scratch(call.session.value);
  const std::string tags = tagsArgument(call, self, 7);
  Content content = contentArgument(call, self, scratch);
  content.tags = tags;
  return call.replyFlag(storeLoaded(self, key, call.i64(6), content));
}

napi_value end(const Call& call) {
  Attachment& self = call.self();
  const std::string failure = call.utf8(5);
  const LoadEnd end{static_cast<LoadEnd::Reason>(call.u32(3)), call.i64(4), failure};
  return call.replyFlag(endLoad(self, keyArgument(call, self), call.i64(2), end));
}

}  // namespace

std::span<const Export> leaseExports() {
  static constexpr Export kExports[] = {
      {"claimLease", entryPoint<claim, 5>},
      {"storeLoaded", entryPoint<store, 9>},
      {"endLoad", entryPoint<end, 6>},
  };
  return kExports;
}

}  // namespace shmcache::binding
