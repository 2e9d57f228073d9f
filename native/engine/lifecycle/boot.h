// Segments on a disk outlive reboots. The kernel writes their pages back in any order, so one that was in use
// when the machine went down cannot be trusted, and opens empty. One that its last attachment flushed and
// marked as closed opens whole, and its clock goes on from the wall time that has passed.
//
// Every writable attachment shares a lock on the presence byte. Whoever gets it exclusively is alone.
#pragma once

#include <cstdint>

#include "engine/format/segment.h"
#include "engine/lifecycle/segment_file.h"

namespace shmcache {

// A new segment's clock reads a day, so that a negative TTL has a past to expire in.
inline constexpr int64_t kClockStartMs = 24 * 60 * 60 * 1000;

// Fills in a zeroed header that nobody else can see.
void initializeHeader(Header& header);

// The boot id decides, unless it is hidden, or a container has one of its own.
bool isFromThisBoot(const os::File& file, const Lifecycle& lifecycle);

inline bool wasClosedCleanly(const Lifecycle& lifecycle) { return lifecycle.closed.get() == kClosedCleanly; }

// The clock offset that carries a cleanly closed segment into this boot.
int64_t resumedClockOffsetMs(const Lifecycle& lifecycle);

// Takes the presence byte, first making the segment this boot's if need be.
void acquirePresence(const SegmentFile& file, const Segment& segment, int64_t timeoutMs);

// Gives it up. The last to leave marks the segment as closed.
void releasePresence(const SegmentFile& file, const Segment& segment) noexcept;

}  // namespace shmcache
