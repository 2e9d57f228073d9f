#pragma once

#include <string>

#include "binding/call.h"

namespace shmcache::binding {

// For Content::tags: from an array of names, or empty if that argument is not given. The write began at the
// tick in the next argument, or else now.
std::string tagsArgument(const Call& call, const Attachment& self, size_t index);

}  // namespace shmcache::binding
