// A segment has one migrator at a time. All that it leaves in the segment goes when it gives the role up, or
// when someone takes the role from it because it has died.
#pragma once

#include "engine/lifecycle/attachment.h"

namespace shmcache {

class MigratorRole {
 public:
  // Does not wait for a living migrator.
  explicit MigratorRole(Attachment& self);
  MigratorRole(const MigratorRole&) = delete;
  ~MigratorRole();

  explicit operator bool() const { return held_; }

 private:
  void reset() const noexcept;

  Attachment& self_;
  bool held_ = false;
};

// Frees the successor that a dead migrator had staged, and the writers from marking. Gives up rather than
// wait.
void tidyAfterMigrator(Attachment& self) noexcept;

}  // namespace shmcache
