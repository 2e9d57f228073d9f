// Writing and reading a value in parts. See format/parts.h for the rules.
#pragma once

#include <functional>

#include "engine/table/edit.h"
#include "engine/table/read.h"

namespace shmcache {

// Whether the write may go ahead, given what the key holds now. It may change the lifetime of the content.
using Admit = std::function<bool(const Edit& entry, Content& content)>;

// Writes the parts, a lock at a time, and then links the head in one step. False when `admit` refuses.
bool storeInParts(Attachment& self, const Key& key, const Content& content, const Admit& admit);

}  // namespace shmcache
