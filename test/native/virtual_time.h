// Stand-ins for the clocks, for sleeping and for chance. An input then does the same each time,
// and a wait that ends in a timeout costs nothing.
#pragma once

#include <cstdint>

namespace shmcache::test {

void rewindTime();
void passTime(int64_t ms);

}  // namespace shmcache::test
