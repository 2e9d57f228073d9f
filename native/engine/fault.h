// How the engine fails. It lives in someone else's process, so it throws and never aborts; guards release
// the locks on the way out.
#pragma once

#include <cstdint>
#include <string>

namespace shmcache {

// In lock order. The last two are leaves: nothing is taken under them.
enum class LockKind : uint8_t { Everything, Bucket, Ring, Zone, Stats, Names };

struct LockName {
  LockKind kind;
  uint32_t index = 0;

  bool operator==(const LockName&) const = default;
};

// clang-format off
#define SHMCACHE_FAULTS(X)                                                                                \
  X(NotFound) X(NotRegular) X(WrongOwner) X(Foreign) X(Truncated) X(FormatTooNew) X(NoSpace) X(Busy)      \
  X(TooManyAttachments) X(Gone) X(ReadOnly) X(Corrupt) X(LockTimeout) X(KeyTooLong) X(ValueTooLarge)      \
  X(NotAnInteger) X(Overflow) X(TooManyLocks) X(FullOfLeases)
// clang-format on

enum class FaultCode {
#define SHMCACHE_FAULT(name) name,
  SHMCACHE_FAULTS(SHMCACHE_FAULT)
#undef SHMCACHE_FAULT
};

struct Fault {
  FaultCode code;
  // What the message needs: an offset for Corrupt, the holder for LockTimeout, else a size, uid or version.
  uint64_t figure = 0;
  const char* detail = "";
  LockName lock{};
};

[[noreturn, gnu::cold, gnu::noinline]] inline void fail(FaultCode code, uint64_t figure = 0) {
  throw Fault{code, figure};
}

[[noreturn, gnu::cold, gnu::noinline]] inline void corrupt(uint64_t offset, const char* detail) {
  throw Fault{FaultCode::Corrupt, offset, detail};
}

}  // namespace shmcache
