#include "binding/text.h"
#include "engine/sync/named_locks.h"

namespace shmcache::binding {
namespace {

HeldGrant grantArgument(const Call& call) { return {call.u32(1), static_cast<uint64_t>(call.i64(2))}; }

// The token, or 0 when the lock is busy.
napi_value acquire(const Call& call) {
  const IfBusy ifBusy = call.flag(2) ? IfBusy::Queue : IfBusy::GiveUp;
  const std::optional<HeldGrant> held = acquireNamed(call.self(), shortText(call, 1), ifBusy);
  if (!held) return call.reply(0);
  call.session.registers[kLockIndex] = held->index;
  call.session.registers[kHolderDied] = held->previousHolderDied;
  return call.reply(static_cast<double>(held->token));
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
      {"acquireLock", entryPoint<acquire, 3>}, {"reenterLock", entryPoint<reenter, 3>},
      {"releaseLock", entryPoint<release, 3>}, {"withdrawLock", entryPoint<withdraw, 2>},
      {"lastToken", entryPoint<lastToken, 1>}, {"raiseTokens", entryPoint<raise, 2>},
  };
  return kExports;
}

}  // namespace shmcache::binding
