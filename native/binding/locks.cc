#include "binding/text.h"
#include "engine/sync/named_locks.h"

namespace shmcache::binding {
namespace {

HeldGrant grantArgument(const Call& call) { return {call.u32(1), static_cast<uint64_t>(call.i64(2))}; }

// Whether it was granted. The registers describe that grant, or else the one in the way.
napi_value acquire(const Call& call) {
  const IfBusy ifBusy = call.flag(2) ? IfBusy::Queue : IfBusy::GiveUp;
  HeldGrant blocker{};
  const std::optional<HeldGrant> held = acquireNamed(call.self(), shortText(call, 1), ifBusy, &blocker);
  const HeldGrant grant = held.value_or(blocker);
  call.session.registers[kLockIndex] = grant.index;
  call.session.registers[kLockToken] = static_cast<double>(grant.token);
  call.session.registers[kHolderDied] = grant.previousHolderDied;
  return call.replyFlag(held.has_value());
}

// Takes pairs of an index and a token, and zeroes the token of each grant that no longer blocks.
napi_value checkBlockers(const Call& call) {
  Attachment& self = call.self();
  self.beginCall();
  const std::span<double> pairs = call.array<double>(1);
  BlockerCheck check(self);
  for (size_t at = 0; at + 1 < pairs.size(); at += 2) {
    if (!check.stillBlocks({static_cast<uint32_t>(pairs[at]), static_cast<uint64_t>(pairs[at + 1])}))
      pairs[at + 1] = 0;
  }
  return nullptr;
}

// Takes pairs of an index and a token. See resumeGrants.
napi_value resume(const Call& call) {
  const std::span<double> pairs = call.array<double>(1);
  std::vector<HeldGrant> held;
  for (size_t at = 0; at + 1 < pairs.size(); at += 2)
    held.push_back({0, static_cast<uint64_t>(pairs[at + 1])});
  resumeGrants(call.self(), held);
  for (size_t at = 0; at < held.size(); ++at) {
    pairs[2 * at] = held[at].index;
    pairs[2 * at + 1] = static_cast<double>(held[at].token);
  }
  return nullptr;
}

napi_value reenter(const Call& call) {
  return call.replyFlag(reenterNamed(call.self(), grantArgument(call)));
}

napi_value release(const Call& call) {
  return call.replyFlag(releaseNamed(call.self(), grantArgument(call)));
}

napi_value withdraw(const Call& call) {
  withdrawNamed(call.self(), shortText(call, 1));
  return nullptr;
}

napi_value lastToken(const Call& call) {
  return call.reply(static_cast<double>(call.self().segment().header().names.lastToken.get()));
}

napi_value raise(const Call& call) {
  raiseTokens(call.self(), call.i64(1));
  return nullptr;
}

}  // namespace

std::span<const Export> namedLockExports() {
  static constexpr Export kExports[] = {
      {"acquireLock", entryPoint<acquire, 3>},         {"reenterLock", entryPoint<reenter, 3>},
      {"releaseLock", entryPoint<release, 3>},         {"withdrawLock", entryPoint<withdraw, 2>},
      {"checkBlockers", entryPoint<checkBlockers, 2>}, {"lastToken", entryPoint<lastToken, 1>},
      {"raiseTokens", entryPoint<raise, 2>},           {"resumeLocks", entryPoint<resume, 2>},
  };
  return kExports;
}

}  // namespace shmcache::binding
