#include "os/machine.h"

#include <unistd.h>

#include <charconv>

#include "os/kernel.h"

namespace shmcache::os {

// Segments store the result, and releases that share one must agree on it.
uint64_t kernel::bootIdOf(std::string_view uuid) {
  if (uuid.size() != kUuidBytes - 1) return 0;
  const auto parse = [](std::string_view digits, uint64_t& number) {
    const char* end = digits.data() + digits.size();
    return std::from_chars(digits.data(), end, number, 16).ptr == end;
  };
  uint64_t firstGroup = 0;
  uint64_t lastGroup = 0;
  const bool parsed = parse(uuid.substr(0, 8), firstGroup) && parse(uuid.substr(24), lastGroup);
  return parsed ? (firstGroup << 32 ^ lastGroup) | 1 : 0;
}

uint32_t userId() { return geteuid(); }

uint32_t processId() { return static_cast<uint32_t>(getpid()); }

}  // namespace shmcache::os
