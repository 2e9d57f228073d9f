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

// Fills in a zeroed header that nobody else can see.
void beginLife(Header& header);

bool isFromThisBoot(const Life& life);

inline bool wasClosedCleanly(const Life& life) { return life.closed.get() == kClosedCleanly; }

// The clock offset that carries a cleanly closed segment into this boot.
int64_t resumedClockOffsetMs(const Life& life);

// Takes the presence byte, first making the segment this boot's if need be.
void arrive(const SegmentFile& file, const Segment& segment, int64_t patienceMs);

// Gives it up. The last to leave marks the segment as closed.
void depart(const SegmentFile& file, const Segment& segment) noexcept;

}  // namespace shmcache
