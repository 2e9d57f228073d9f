#include "engine/lifecycle/seat.h"

#include "os/liveness.h"
#include "os/system_error.h"

namespace shmcache {

void Seat::update(const Attachment& self) noexcept {
  if (self.readOnly()) return;
  const uint64_t staged = self.segment().header().migration.successorId.get();
  const std::lock_guard lock(mutex_);
  if (staged == successorId_) return;
  file_ = {};
  successorId_ = 0;
  try {
    if (staged != 0) reserve(self, staged);
  } catch (...) {
    self.slot().isLockedOutOf.put(staged);
  }
}

void Seat::reserve(const Attachment& self, uint64_t successorId) {
  Access staging = self.access();
  staging.path = stagingPathOf(staging.path, self.segment().identity());
  os::File file = openVetted(staging);
  uint64_t id = 0;
  file.readAt(offsetof(Header, migration) + offsetof(Migration, fileId), &id, sizeof id);
  if (id != successorId) return;  // a later migration's
  if (!os::tryLockByte(file, kFirstSlotByte + slotIndexOf(self.id()), os::ByteLock::Exclusive)) return;
  // Or whoever leaves the successor first would take itself for the last, and flush it while we wait.
  if (!os::tryLockByte(file, kPresenceByte, os::ByteLock::Shared)) return;
  file_ = std::move(file);
  successorId_ = successorId;
  self.slot().hasSeatIn.put(successorId);
}

Arrival Seat::follow(const Attachment& self) const {
  Access access = self.access();
  access.salvage = false;
  Arrival arrival;
  try {
    arrival.file = openSegment(access);
  } catch (const Fault& fault) {
    if (fault.code != FaultCode::NotFound) throw;
    fail(FaultCode::Gone);
  }
  // As where the file is mounted and its directory is not.
  if (arrival.file.file.status().sameFileAs(self.file().status())) fail(FaultCode::Gone);
  const Header& header = *reinterpret_cast<const Header*>(arrival.file.mapping.base());
  if (header.lifecycle.id.get() != self.segment().header().lifecycle.id.get()) fail(FaultCode::Gone);
  const std::lock_guard lock(mutex_);
  if (successorId_ != 0 && successorId_ == header.migration.fileId.get()) {
    arrival.file.file = file_.duplicate();
    arrival.seat = self.id();
  }
  return arrival;
}

}  // namespace shmcache
