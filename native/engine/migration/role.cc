#include "engine/migration/role.h"

#include "engine/sync/doorbell.h"
#include "engine/sync/lock.h"
#include "os/system_error.h"

namespace shmcache {

MigratorRole::MigratorRole(Attachment& self) : self_(self) {
  self.beginWrite();
  Shared<HolderId>& migrator = self.segment().header().migration.migrator;
  const HolderId before = migrator.get();
  if (before != self.id() && self.isAlive(before)) return;
  // Entering settles a switch that the dead one had begun, and while we are inside nobody begins another.
  const SharedGuard shared(self);
  held_ = migrator.swap(before, self.id());
  if (!held_) return;
  reset();
  if (before != 0) os::removeAbandonedDrafts(directoryOf(self.access().path));
}

MigratorRole::~MigratorRole() {
  if (!held_ || hasMoved(self_.segment())) return;
  reset();
  self_.segment().header().migration.migrator.put(0);
}

void MigratorRole::reset() const noexcept {
  const Segment& segment = self_.segment();
  Migration& migration = segment.header().migration;
  segment.header().lifecycle.observers.clearBits(kMarkChanges | kPauseShapes);
  migration.phase.put(MigrationPhase::None);
  migration.entriesSeen.set(0);
  try {
    os::removeFile(stagingPathOf(self_.access().path, segment.identity()));
  } catch (...) {
    // Another user's, in a directory where only its owner may remove it.
  }
  if (migration.successorId.get() == 0) return;
  migration.successorId.put(0);
  ringAll(segment);  // each seat keeps the successor's memory
}

void tidyAfterMigrator(Attachment& self) noexcept {
  const Header& header = self.segment().header();
  const bool asksOfWriters = header.lifecycle.observers.get() & (kMarkChanges | kPauseShapes);
  if (self.readOnly() || (header.migration.migrator.get() == 0 && !asksOfWriters)) return;
  const bool wasShort = self.shortTimeout();
  self.setShortTimeout(true);
  try {
    const MigratorRole role(self);
  } catch (...) {
    // The watcher will say so again.
  }
  self.setShortTimeout(wasShort);
}

}  // namespace shmcache
