// The checked build (SHMCACHE_CHECKED), for tests. It enforces the lock rules in lock.h, checks that each
// write to shared memory happens under the lock that guards it, and counts those writes as steps at which a
// test can have the process killed or stopped. In the release build all of this compiles to nothing.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "engine/fault.h"

namespace shmcache {

class Segment;

namespace checker {

enum class How { Blocking, Trying, Exclusive };

#ifdef SHMCACHE_CHECKED

// As a default argument, names the caller's line.
struct Site {
  explicit Site(const char* file = __builtin_FILE(), int line = __builtin_LINE()) : file(file), line(line) {}
  const char* file;
  int line;
};

// Not a Fault, so that nothing in the engine catches it.
struct Violation {
  std::string rule;
};

void beforeLock(LockName lock, How how);
void locked(const Segment& segment, LockName lock, How how);
void unlocked(LockName lock);
void beforeWrite(LockKind guard, const void* address);
void beforeChunkWrite(const char* key, uint32_t keyBytes);
void step(Site site = Site());  // follows each change to shared state

// While it lasts, this thread works in a segment that nobody else has, where the locks that it holds so far
// do not count.
class InPrivateSegment {
 public:
  InPrivateSegment();
  InPrivateSegment(const InPrivateSegment&) = delete;
  ~InPrivateSegment();
};

// Raises `signal` after this process's `count`th step from now, counting only sites that contain `filter`.
void signalAtStep(uint64_t count, int signal, std::string filter);
// The "file:line" of each step counted since signalAtStep. A count of 0 only records.
std::vector<std::string> stepsTaken();
void journalSteps(int descriptor);  // also writes each as a line, which outlives the process

#else

struct Site {};
struct [[maybe_unused]] InPrivateSegment {};

inline void beforeLock(LockName, How) {}
inline void locked(const Segment&, LockName, How) {}
inline void unlocked(LockName) {}
inline void beforeWrite(LockKind, const void*) {}
inline void beforeChunkWrite(const char*, uint32_t) {}
inline void step(Site = Site()) {}

#endif

}  // namespace checker
}  // namespace shmcache
