#include "engine/lifecycle/segment_file.h"

#include <cerrno>

#include "engine/fault.h"
#include "engine/format/hash.h"
#include "engine/lifecycle/boot.h"
#include "engine/sync/doorbell.h"
#include "os/clock.h"
#include "os/huge_pages.h"
#include "os/machine.h"
#include "os/system_error.h"

namespace shmcache {
namespace {

uint64_t checksumOf(const Identity& identity) {
  constexpr HashSecret kFixed{
      {0x9e3779b97f4a7c15, 0xc2b2ae3d27d4eb4f, 0x165667b19e3779f9, 0xd6e8feb86659fd93}};
  return hashBytes(kFixed, {reinterpret_cast<const char*>(&identity), offsetof(Identity, checksum)});
}

bool isValid(const Identity& identity) {
  const auto within = [](uint64_t value, uint64_t least, uint64_t most) {
    return least <= value && value <= most;
  };
  const Geometry& geometry = identity.geometry;
  const Regions& regions = identity.regions;
  const bool regionsSuitFormat = identity.format == 1 ? regions == Regions{}
                                                      : std::has_single_bit(regions.shapeSlots) &&
                                                            std::has_single_bit(regions.recordingBytes);
  return within(identity.format, 1, kNewestFormat) && regionsSuitFormat &&
         within(geometry.fileBytes, kMinFileBytes, kMaxFileBytes) &&
         within(geometry.zoneBytes, kMinZoneBytes, kMaxZoneBytes) && geometry.zoneBytes % kUnitBytes == 0 &&
         within(geometry.zones, kMinZones, kMaxZones) && within(geometry.buckets, 1, INT32_MAX) &&
         within(geometry.stripes, 1, kMaxStripes) && std::has_single_bit(geometry.stripes) &&
         within(geometry.attachments, 1, kMaxAttachments) && std::has_single_bit(geometry.namedLocks) &&
         geometry.policy <= Policy::Fifo &&
         layoutOf(geometry, regions).zonesEnd <= identityCopyOffset(geometry.fileBytes);
}

bool isIntactIdentity(const Identity& identity) {
  return identity.magic == kMagic && identity.checksum == checksumOf(identity) && isValid(identity);
}

Identity newIdentity(const Geometry& geometry, uint32_t format) {
  Identity identity{};
  identity.magic = kMagic;
  identity.format = format;
  identity.geometry = geometry;
  identity.regions = regionsFor(format, geometry.fileBytes, geometry.buckets);
  os::fillRandom(&identity.secret, sizeof identity.secret);
  identity.createdAtWallMs = os::wallUs() / 1000;
  identity.checksum = checksumOf(identity);
  return identity;
}

std::optional<Identity> intactCopyIn(const os::File& file, uint64_t fileBytes) {
  Identity copy{};
  const bool found = fileBytes >= kMinFileBytes &&
                     file.readAt(identityCopyOffset(fileBytes), &copy, sizeof copy) &&
                     isIntactIdentity(copy) && copy.geometry.fileBytes == fileBytes;
  return found ? std::optional(copy) : std::nullopt;
}

Identity readIdentity(const os::File& file, bool salvage) {
  const uint64_t fileBytes = file.status().bytes;
  Identity identity{};
  const bool whole = file.readAt(0, &identity, sizeof identity);
  if (whole && isIntactIdentity(identity)) {
    if (identity.geometry.fileBytes != fileBytes) failWithBytes(FaultCode::Truncated, fileBytes);
    return identity;
  }
  const std::optional<Identity> copy = intactCopyIn(file, fileBytes);
  if (copy && salvage) return *copy;
  if (identity.magic == kMagic && identity.format > kNewestFormat)
    throw Fault{.code = FaultCode::FormatTooNew, .format = identity.format};
  if (identity.magic != kMagic && !copy) failWithBytes(FaultCode::Foreign, fileBytes);
  if (!whole) failWithBytes(FaultCode::Truncated, fileBytes);
  corrupt(0, "the header is damaged");
}

void checkFile(const os::FileStatus& status, const Access& access) {
  if (!status.regular) fail(FaultCode::NotRegular);
  const bool accepted = !access.owner || status.owner == *access.owner || status.owner == os::userId();
  if (!accepted) throw Fault{.code = FaultCode::WrongOwner, .uid = status.owner};
}

os::File openChecked(const Access& access) {
  // The name is vetted for a better message than open() would give, and the descriptor because it counts.
  const std::optional<os::FileStatus> named = os::statusOf(access.path);
  if (!named) fail(FaultCode::NotFound);
  checkFile(*named, access);
  try {
    os::File file = os::File::open(access.path, !access.readOnly);
    checkFile(file.status(), access);
    return file;
  } catch (const os::SystemError& error) {
    if (error.number == ENOENT) fail(FaultCode::NotFound);
    throw;
  }
}

// Workers that start together would each reserve a whole segment, and overflow a tmpfs that has room for
// one. So creators take turns. This is a courtesy: the link decides who won, and nobody waits past the
// timeout.
os::File awaitTurn(const std::string& directory, const std::string& path, int64_t timeoutMs) {
  try {
    os::File turn = os::File::openDirectory(directory);
    const int64_t deadlineNs = os::steadyNs() + timeoutMs * 1'000'000;
    while (!turn.tryLockWhole() && !os::statusOf(path) && os::steadyNs() < deadlineNs) os::sleepNs(1'000'000);
    return turn;
  } catch (const os::SystemError& error) {
    if (error.number == EACCES) return {};  // a directory that we may write in and not list
    throw os::SystemError{"create", error.number};
  }
}

void reserve(const os::Draft& draft, const std::string& directory, uint64_t bytes) {
  const std::optional<uint64_t> freeBytes = os::freeBytesIn(directory);
  if (freeBytes && *freeBytes < bytes) failWithBytes(FaultCode::NoSpace, *freeBytes);
  try {
    os::tryHugePages(draft.file(), bytes);
    draft.reserve(bytes);
  } catch (const os::SystemError& error) {
    const bool full = error.number == ENOSPC || error.number == EDQUOT || error.number == ENOMEM;
    if (full) failWithBytes(FaultCode::NoSpace, freeBytes.value_or(0));
    throw;
  }
}

}  // namespace

bool createSegment(const Access& access, const Geometry& geometry, uint32_t mode, uint32_t format) {
  const std::string& path = access.path;
  const Identity identity = newIdentity(geometry, format);
  if (!isValid(identity)) throw os::SystemError{"create", EINVAL};
  const std::string directory = path.substr(0, path.rfind('/') + 1);
  const os::File turn = awaitTurn(directory, path, access.lockTimeoutMs);
  if (os::statusOf(path)) return false;

  const os::Draft draft(directory, mode);
  // Root makes it for the named owner, who would otherwise be locked out.
  if (access.owner && os::userId() == 0) draft.giveTo(*access.owner);
  reserve(draft, directory, geometry.fileBytes);
  checker::step();
  draft.file().writeAt(0, &identity, sizeof identity);
  draft.file().writeAt(identityCopyOffset(geometry.fileBytes), &identity, sizeof identity);
  const os::Mapping mapping = os::Mapping::ofFile(draft.file(), geometry.fileBytes, true);
  initializeHeader(*reinterpret_cast<Header*>(mapping.base()));
  draft.file().flush();  // on a disk, the name must not outlive the header
  const bool published = draft.publish(path);
  checker::step();
  return published;
}

SegmentFile openSegment(const Access& access) {
  os::File file = openChecked(access);
  const os::File forMapping = openChecked(access);
  // Replaced between the two. To the caller that is the instant when there was none.
  if (!forMapping.status().sameFileAs(file.status())) fail(FaultCode::NotFound);
  const Identity identity = readIdentity(file, access.salvage);
  return {std::move(file), os::Mapping::ofFile(forMapping, identity.geometry.fileBytes, !access.readOnly),
          identity};
}

bool destroySegment(const Access& access) {
  std::optional<SegmentFile> segment;
  try {
    segment = openSegment(access);
  } catch (const Fault& fault) {
    if (fault.code == FaultCode::NotFound) return false;
    const bool wasSegment = fault.code == FaultCode::Corrupt || fault.code == FaultCode::Truncated ||
                            fault.code == FaultCode::FormatTooNew;
    if (!wasSegment) throw;
  }
  // The name goes first, so that a destroyed segment never blocks it. If we die here, watchers notice.
  if (!os::removeFile(access.path)) return false;
  checker::step();
  if (segment && !segment->file.status().linked) {
    announceDestroyed(Segment(segment->identity, segment->mapping.base(), segment->mapping.base()));
  }
  return true;
}

}  // namespace shmcache
