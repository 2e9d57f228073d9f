#pragma once

#include <string_view>

namespace shmcache::test {

// Misuses the engine in the named way. It returns only if the tool that should object has not.
void runCanary(std::string_view name);

}  // namespace shmcache::test
