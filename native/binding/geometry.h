#pragma once

#include "binding/call.h"

namespace shmcache::binding {

// From the first eight elements of `Plan` in packages/core/src/native/addon.ts.
inline Geometry geometryArgument(const Call& call, size_t first) {
  return {.fileBytes = static_cast<uint64_t>(call.i64(first)),
          .zoneBytes = call.u32(first + 1),
          .zones = call.u32(first + 2),
          .buckets = call.u32(first + 3),
          .stripes = call.u32(first + 4),
          .attachments = call.u32(first + 5),
          .namedLocks = call.u32(first + 6),
          .policy = static_cast<Policy>(call.u32(first + 7)),
          .spare = 0};
}

}  // namespace shmcache::binding
