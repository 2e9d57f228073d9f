// The one table of counters. It drives the engine, stats(), the monitor and the docs. A counter's position
// is part of the format: add new ones at the end.
#pragma once

#include <cstddef>
#include <iterator>

namespace shmcache {

// clang-format off
#define SHMCACHE_COUNTERS(X)                                                                              \
  X(hits, "gets", "Gets that found a value")                                                              \
  X(misses, "gets", "Gets that found none")                                                               \
  X(nearHits, "gets", "Hits served from a near cache; hits includes them")                                \
  X(sets, "writes", "Values stored, by any call")                                                         \
  X(deletes, "entries", "Entries removed on request, clear apart")                                        \
  X(evictions, "entries", "Live entries dropped to make room")                                            \
  X(unreadEvictions, "entries", "Evictions of entries that nobody had used since they were stored")       \
  X(expirations, "entries", "Expired or invalidated entries removed")                                        \
  X(moves, "entries", "Entries copied out of a zone that was being reclaimed")                            \
  X(ghostHits, "writes", "Recently evicted keys that came back and went straight to the main queue")      \
  X(reclaims, "zones", "Zones emptied to make room")                                                      \
  X(clears, "calls", "Times the whole cache was cleared")                                                 \
  X(lockWaits, "waits", "Times an engine lock was found held")                                            \
  X(lockTimeouts, "waits", "Waits for an engine lock that ended in LOCK_TIMEOUT")                         \
  X(recoveries, "locks", "Engine locks taken over from a dead holder")                                    \
  X(lockGrants, "grants", "Named locks granted through the shared table")                                 \
  X(lockCacheHits, "acquires", "Named locks acquired from a cached grant")                                \
  X(lockRevokes, "grants", "Grants of named locks taken or asked back from their owner")                  \
  X(loads, "calls", "Loaders that fetch started")                                                         \
  X(staleHits, "calls", "Fetches answered with a stale value")                                            \
  X(refusals, "writes", "Writes refused as FULL")                                                         \
  X(invalidations, "tags", "Tags invalidated")                                                            \
  X(tagOverflows, "tags", "Invalidations forgotten for want of room, which turns older entries to misses") \
  X(migrations, "segments", "Times the cache has moved to a new segment")                                 \
  X(loadFailures, "calls", "Loaders that threw, or ran out of time")                                      \
  X(loadTimeouts, "calls", "Loaders that ran out of time; loadFailures includes them")                    \
  X(tooLarge, "writes", "Writes refused as VALUE_TOO_LARGE")                                              \
  X(shapeOverflows, "shapes", "Times the shape table had no room left for a shape")
// clang-format on

enum class Counter {
#define SHMCACHE_COUNTER(name, unit, meaning) name,
  SHMCACHE_COUNTERS(SHMCACHE_COUNTER)
#undef SHMCACHE_COUNTER
};

struct CounterDescription {
  const char* name;
  const char* unit;
  const char* meaning;
};

inline constexpr CounterDescription kCounters[] = {
#define SHMCACHE_COUNTER(name, unit, meaning) {#name, unit, meaning},
    SHMCACHE_COUNTERS(SHMCACHE_COUNTER)
#undef SHMCACHE_COUNTER
};

inline constexpr size_t kCounterCount = std::size(kCounters);

}  // namespace shmcache
