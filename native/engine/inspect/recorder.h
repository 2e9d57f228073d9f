// The recorder's side of the ring in format/events.h. All its state is in the segment, so after a migration
// it only has to go on calling.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "engine/format/events.h"
#include "engine/lifecycle/attachment.h"

namespace shmcache {

struct RecorderTerms {
  uint32_t recordBelow;
  bool withKeys;
};

// Makes the caller the recorder, or keeps it so for kRecorderLastsMs more. Returns whether recording has been
// on since its last call. Fails while another is at work.
bool renewRecorder(Attachment& self, const RecorderTerms& terms);

// For the recorder. Takes the events that are there, and returns how many more have been lost.
uint64_t drainEvents(const Attachment& self, const std::function<void(const Event&)>& take);

void stopRecorder(const Attachment& self);

struct RecorderView {
  HolderId recorder;
  uint32_t recordBelow;
  uint64_t lostEvents;
};

// Empty when there is none, or it is dead or has lapsed.
std::optional<RecorderView> recorderOf(const Attachment& self);

}  // namespace shmcache
