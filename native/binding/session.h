#pragma once

#include <napi.h>

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "engine/lifecycle/attachment.h"
#include "engine/lifecycle/watcher.h"
#include "engine/table/scratch.h"

namespace shmcache::binding {

// Results that would cost too much as objects. test/mirrored-enums.test.ts holds TypeScript to the same.
enum Register {
  kType,
  kBytes,
  kVersion,
  kTtlMs,
  kStaleMs,
  kHeat,
  kBucket,
  kStripe,
  kZone,
  kScanHash,
  kSampleHash,
  kSequenceLow,
  kSequenceHigh,
  kExpiresAtMs,
  kTagged,
  kTick,
  kGoneTick,
  kStaleTick,
  kNowMs,
  kOutcome,
  kLease,
  kNotFoundLease,
  kNotStoredLease,
  kFailedLease,
  kEarlierFailedLease,
  kLockIndex,
  kLockToken,
  kHolderDied,
  kFirstBatchType,
};
inline constexpr size_t kBatchKeys = 50;
inline constexpr size_t kRegisterCount = kFirstBatchType + kBatchKeys;

struct Handle {
  Handle(const Access& access, const Caller& caller, Arrival arrival, std::function<void()> notify)
      : attachment(access, caller, std::move(arrival.file), arrival.seat) {
    try {
      watcher.emplace(attachment, std::move(notify));
    } catch (...) {
      attachment.keepSeat();
      throw;
    }
  }

  Attachment attachment;
  std::optional<Watcher> watcher;
  napi_ref sharedWords = nullptr;  // an ArrayBuffer over the mapping, if JavaScript asked for one
};

// Has a large byte value read straight into the Buffer that JavaScript gets.
class BufferLender final : public Lender {
 public:
  explicit BufferLender(napi_env env) : env_(env) {}

  char* lend(ValueType type, size_t bytes) override {
    data_ = nullptr;
    const bool wanted =
        type == ValueType::Bytes || type == ValueType::ObjectBytes || type == ValueType::Serialized;
    if (wanted && napi_create_buffer(env_, bytes, &data_, &buffer_) != napi_ok) throw std::bad_alloc();
    return static_cast<char*>(data_);
  }

  // Null unless `data` is what was lent last.
  napi_value bufferOf(const char* data) const { return data == data_ ? buffer_ : nullptr; }

 private:
  const napi_env env_;
  void* data_ = nullptr;
  napi_value buffer_ = nullptr;
};

// All that one JavaScript thread has open. JavaScript names a handle by its index: that costs a few
// nanoseconds a call where unwrapping an object costs tens, and an index that is out of date is only an
// error.
struct Session {
  static constexpr size_t kAreaBytes = 64 << 10;

  explicit Session(napi_env env) : buffers(env) {}

  std::vector<std::unique_ptr<Handle>> handles;
  BufferLender buffers;
  napi_threadsafe_function onNotification = nullptr;

  // Owned by JavaScript, which keeps them alive for as long as it can call.
  double* registers = nullptr;
  std::span<char> exchange;  // small byte values leave through here, as making a Buffer natively is slow

  TagCopy tags;  // of the entry that was read last with its tags

  // No JavaScript runs while these are in use, so one of each serves every call.
  std::array<char16_t, kAreaBytes / 2> units;
  std::array<char, kAreaBytes> value;
  std::array<char, (kBatchKeys + 2) * kMaxKeyBytes + 3> keys;  // the last may triple before it is refused
};

}  // namespace shmcache::binding
