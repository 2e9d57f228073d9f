// How the engine fails. It lives in someone else's process, so it throws and never aborts; guards release
// the locks on the way out.
#pragma once

#include <cstdint>
#include <string>

namespace shmcache {

// In lock order. The last three are leaves.
enum class LockKind : uint8_t { Everything, Bucket, Ring, Zone, Stats, Names, Tags };

struct LockName {
  LockKind kind;
  uint32_t index = 0;

  bool operator==(const LockName&) const = default;
};

// clang-format off
#define SHMCACHE_FAULTS(X)                                                                                \
  X(NotFound) X(NotRegular) X(WrongOwner) X(Foreign) X(Truncated) X(FormatTooNew) X(NoSpace) X(Busy)      \
  X(TooManyAttachments) X(Gone) X(ReadOnly) X(Corrupt) X(LockTimeout) X(KeyTooLong) X(ValueTooLarge)      \
  X(NotAnInteger) X(Overflow) X(TooManyLocks) X(FullOfLeases) X(KeepsChanging) X(UnknownShape)          \
  X(Full) X(TagsNeedFormat2) X(TagTooLong) X(TagsTooLarge) X(Moved) X(ShapesPaused) X(OlderRelease)       \
  X(CannotFollow) X(HolderIsSilent) X(HoldsTags) X(SuccessorTooSmall) X(TooFewSlots) X(RecorderBusy)      \
  X(RecordingNeedsFormat2)
// clang-format on

enum class FaultCode {
#define SHMCACHE_FAULT(name) name,
  SHMCACHE_FAULTS(SHMCACHE_FAULT)
#undef SHMCACHE_FAULT
};

// Each code sets the fields that its message needs.
struct Fault {
  FaultCode code;
  uint64_t offset = 0;  // Corrupt: where in the file
  const char* detail = "";
  uint64_t bytes = 0;   // of the entry, of the file, or of the free space
  uint32_t limit = 0;   // TooManyAttachments, TooManyLocks, TagsTooLarge
  uint32_t uid = 0;     // WrongOwner
  uint32_t format = 0;  // FormatTooNew
  uint32_t pid = 0;     // of the process that keeps a migration or a recording from going on
  uint32_t holder = 0;  // LockTimeout
  LockName lock{};
};

[[noreturn, gnu::cold, gnu::noinline]] inline void fail(FaultCode code) { throw Fault{code}; }

[[noreturn, gnu::cold, gnu::noinline]] inline void failWithBytes(FaultCode code, uint64_t bytes) {
  throw Fault{.code = code, .bytes = bytes};
}

[[noreturn, gnu::cold, gnu::noinline]] inline void corrupt(uint64_t offset, const char* detail) {
  throw Fault{.code = FaultCode::Corrupt, .offset = offset, .detail = detail};
}

}  // namespace shmcache
