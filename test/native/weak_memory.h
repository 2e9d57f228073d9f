// Runs threads in turns on one core, and lets each load return any store that the C++ memory model allows it
// to. So an ordering that x86 gives for free, and arm64 does not, is missed here on any machine.
//
// The code under test is compiled with -fsanitize=thread, which turns each atomic into a call, and is linked
// to this file in place of ThreadSanitizer. memcpy and memset count as relaxed accesses, word by word.
//
// Runs are random, not exhaustive. Each is legal, but some legal ones never come up: a load never sees a
// store that has yet to run, seq_cst accesses and stores to one word are ordered as they ran, and memcmp sees
// the latest bytes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

namespace shmcache::test {

enum class Rules {
  Cpp,
  // As if the source had asked for less, to show what it needs and that its lack is seen.
  NoSeqCst,
  NoAcquire,
  NoRelease,
  NoFences,  // and no seq_cst
};

using Threads = std::vector<std::function<void()>>;

// Runs up to three threads to their ends. Only `memory` is weak, and it is left with the latest of each
// store.
void interleave(std::span<std::byte> memory, Rules rules, uint64_t seed, const Threads& threads);

}  // namespace shmcache::test
