#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

namespace shmcache::os {

// Differs from one boot to the next, and is the same in every container. 0 where it is hidden.
uint64_t bootId();

// At most 256 bytes.
void fillRandom(void* bytes, size_t count);

uint32_t processId();

uint32_t userId();

// Where segments lie unless told otherwise. It does not depend on the environment, so that all of a user's
// processes agree on it. Empty if the system names none.
std::string defaultDirectory();

}  // namespace shmcache::os
