// A Shaped value crosses as one string, all its text, while its structure lies in the exchange area. One
// whose structure outgrows that crosses as [structure, text].
#pragma once

#include <string_view>

#include "binding/call.h"
#include "engine/table/scratch.h"

namespace shmcache::binding {

// The bytes to store. Fails with UnknownShape if a repair has dropped one of its shapes.
std::string_view shapedArgument(const Call& call, size_t index, Scratch& scratch, size_t maxBytes);

// The structure goes in the exchange area from `exchangeUsed` on. A ReadResult as an argument would keep
// every get's on the stack.
napi_value shapedToJs(const Call& call, std::string_view bytes, uint64_t chunkOffset, size_t& exchangeUsed);

}  // namespace shmcache::binding
