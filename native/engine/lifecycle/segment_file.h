// A segment as a file: making one, opening and vetting one, removing one.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "engine/format/layout.h"
#include "os/file.h"
#include "os/mapping.h"

namespace shmcache {

struct Access {
  std::string path;
  std::optional<uint32_t> owner;  // whose segment to accept beside our own; empty accepts anyone's
  bool readOnly = false;
  bool salvage = false;  // accept a damaged header when the identity's copy is sound
  int64_t lockTimeoutMs = 5000;
};

struct SegmentFile {
  os::File file;  // carries the liveness locks, so the mapping was made through another description
  os::Mapping mapping;
  Identity identity;
};

// Builds the whole file and then links it into place, so nobody sees it half made. False when the path
// exists.
bool createSegment(const Access& access, const Geometry& geometry, uint32_t mode,
                   uint32_t format = kNewestFormat);

// Changes nothing in the file, whatever it finds there.
SegmentFile openSegment(const Access& access);

// Follows the rules of `access`, and reads nothing.
os::File openVetted(const Access& access);

// Where a successor waits between being built and taking the segment's place.
std::string stagingPathOf(const std::string& path, const Identity& identity);

// Makes `draft` an empty segment that hashes as `predecessor` does. The result has one description for its
// locks and its mapping, which does for as long as nobody else has the file.
SegmentFile formatSuccessor(const os::Draft& draft, const Access& access, const Identity& predecessor,
                            const Geometry& geometry, uint32_t format);

inline std::string directoryOf(const std::string& path) { return path.substr(0, path.rfind('/') + 1); }

// False when there is none. A file that never was a segment is refused.
bool destroySegment(const Access& access);

}  // namespace shmcache
