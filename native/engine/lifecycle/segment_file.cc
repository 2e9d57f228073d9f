#include "engine/lifecycle/segment_file.h"

#include <cerrno>
#include <charconv>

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
  const bool suitsFormat1 = regions == Regions{} && geometry.policy != Policy::None;
  const bool suitsFormat2 = std::has_single_bit(regions.shapeSlots) && regions.tagSets != 0 &&
                            regions.changedBucketBytes >= roundUp(geometry.buckets, 64) / 8 &&
                            std::has_single_bit(regions.recordingBytes);
  return within(identity.format, 1, kNewestFormat) && (identity.format == 1 ? suitsFormat1 : suitsFormat2) &&
         within(geometry.fileBytes, kMinFileBytes, kMaxFileBytes) &&
         within(geometry.zoneBytes, kMinZoneBytes, kMaxZoneBytes) && geometry.zoneBytes % kUnitBytes == 0 &&
         within(geometry.zones, kMinZones, kMaxZones) && within(geometry.buckets, 1, INT32_MAX) &&
         within(geometry.stripes, 1, kMaxStripes) && std::has_single_bit(geometry.stripes) &&
         within(geometry.attachments, 1, kMaxAttachments) && std::has_single_bit(geometry.namedLocks) &&
         geometry.policy <= Policy::None &&
         layoutOf(geometry, regions).zonesEnd <= identityCopyOffset(geometry.fileBytes);
}

bool isIntactIdentity(const Identity& identity) {
  return identity.magic == kMagic && identity.checksum == checksumOf(identity) && isValid(identity);
}

Identity newIdentity(const Geometry& geometry, uint32_t format, const HashSecret& secret,
                     uint64_t createdAtWallMs) {
  Identity identity{};
  identity.magic = kMagic;
  identity.format = format;
  identity.geometry = geometry;
  identity.regions = regionsFor(format, geometry.fileBytes, geometry.buckets);
  identity.secret = secret;
  identity.createdAtWallMs = createdAtWallMs;
  identity.checksum = checksumOf(identity);
  if (!isValid(identity)) throw os::SystemError{"create", EINVAL};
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

// Workers that start together would each reserve a whole segment, and overflow a tmpfs that has room for
// one. So creators take turns. This is a courtesy: the link decides who won, and nobody waits for longer than
// the timeout on one that makes no progress.
os::File awaitTurn(const std::string& directory, const std::string& path, int64_t timeoutMs) {
  try {
    os::File turn = os::File::openDirectory(directory);
    int64_t deadlineNs = os::steadyNs() + timeoutMs * 1'000'000;
    uint64_t leastFreeBytes = os::freeBytesIn(directory).value_or(0);
    while (!turn.tryLockWhole() && !os::statusOf(path) && os::steadyNs() < deadlineNs) {
      os::sleepNs(1'000'000);
      const uint64_t freeBytes = os::freeBytesIn(directory).value_or(0);
      if (freeBytes >= leastFreeBytes) continue;
      leastFreeBytes = freeBytes;
      deadlineNs = os::steadyNs() + timeoutMs * 1'000'000;
    }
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

os::Mapping formatDraft(const os::Draft& draft, const std::string& directory, const Identity& identity) {
  const uint64_t fileBytes = identity.geometry.fileBytes;
  reserve(draft, directory, fileBytes);
  checker::step();
  draft.file().writeAt(0, &identity, sizeof identity);
  draft.file().writeAt(identityCopyOffset(fileBytes), &identity, sizeof identity);
  os::Mapping mapping = os::Mapping::ofFile(draft.file(), fileBytes, true);
  initializeHeader(*reinterpret_cast<Header*>(mapping.base()));
  draft.file().flush();  // on a disk, the name must not outlive the header
  return mapping;
}

}  // namespace

bool createSegment(const Access& access, const Geometry& geometry, uint32_t mode, uint32_t format) {
  const std::string& path = access.path;
  HashSecret secret;
  os::fillRandom(&secret, sizeof secret);
  const Identity identity = newIdentity(geometry, format, secret, os::wallUs() / 1000);
  const std::string directory = directoryOf(path);
  const os::File turn = awaitTurn(directory, path, access.lockTimeoutMs);
  if (os::statusOf(path)) return false;

  const os::Draft draft(directory, mode);
  // Root makes it for the named owner, who would otherwise be locked out.
  if (access.owner && os::userId() == 0) draft.giveTo(*access.owner);
  formatDraft(draft, directory, identity);
  const bool published = draft.publish(path);
  checker::step();
  return published;
}

SegmentFile formatSuccessor(const os::Draft& draft, const Access& access, const Identity& predecessor,
                            const Geometry& geometry, uint32_t format) {
  const Identity identity = newIdentity(geometry, format, predecessor.secret, predecessor.createdAtWallMs);
  os::Mapping mapping = formatDraft(draft, directoryOf(access.path), identity);
  return {draft.file().duplicate(), std::move(mapping), identity};
}

// Nobody who cannot read the segment can guess it, and take the name first.
std::string stagingPathOf(const std::string& path, const Identity& identity) {
  char digits[16];
  const uint64_t name =
      foldedProduct(identity.checksum ^ identity.secret.words[0], identity.secret.words[1] | 1);
  return path + "." + std::string(digits, std::to_chars(digits, std::end(digits), name, 16).ptr) + ".next";
}

os::File openVetted(const Access& access) {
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

SegmentFile openSegment(const Access& access) {
  for (;;) {
    os::File file = openVetted(access);
    const os::File forMapping = openVetted(access);
    if (!forMapping.status().sameFileAs(file.status())) continue;  // replaced between the two
    const Identity identity = readIdentity(file, access.salvage);
    return {std::move(file), os::Mapping::ofFile(forMapping, identity.geometry.fileBytes, !access.readOnly),
            identity};
  }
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
  if (!segment || segment->file.status().linked) return true;
  const Segment destroyed(segment->identity, segment->mapping.base(), segment->mapping.base());
  // A migrator that had found the name still in place may have put the successor there since.
  const bool wasStaged = os::removeFile(stagingPathOf(access.path, segment->identity));
  const bool switched = destroyed.header().lifecycle.state.get() == State::Switching || hasMoved(destroyed);
  if (!wasStaged && switched) destroySegment(access);
  announceDestroyed(destroyed);
  return true;
}

}  // namespace shmcache
