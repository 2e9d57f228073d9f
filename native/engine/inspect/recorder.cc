#include "engine/inspect/recorder.h"

#include "engine/inspect/inspect.h"

namespace shmcache {
namespace {

// How long an unfinished event may hold up those behind it. Its writer is then dead or stopped.
constexpr uint64_t kAwaitWriterMs = 250;

void takeOver(Attachment& self, HolderId before) {
  Recording& recording = self.segment().header().recording;
  if (recorderOf(self) || !recording.recorder.swap(before, self.id()))
    throw Fault{.code = FaultCode::RecorderBusy, .pid = describe(self, recording.recorder.get()).pid};
  recording.drainedWords.put(recording.reservedWords.get());
  recording.reportedLost.set(0);
  recording.lostEvents.set(0);
  recording.caughtUpAtMs.set(self.nowMs());
}

}  // namespace

bool renewRecorder(Attachment& self, const RecorderTerms& terms) {
  self.beginWrite();
  const Segment& segment = self.segment();
  if (EventRing(segment).capacityWords() == 0) fail(FaultCode::RecordingNeedsFormat2);
  Recording& recording = segment.header().recording;
  Shared<uint32_t>& recordBelow = segment.header().lifecycle.recordBelow;
  const HolderId before = recording.recorder.get();
  const bool unbroken = before == self.id() && recordBelow.get() != 0;
  if (before != self.id()) takeOver(self, before);
  recording.withKeys.put(terms.withKeys);
  recording.lapsesAtMs.put(self.nowMs() + kRecorderLastsMs);
  // Every call in every process reads this line.
  if (recordBelow.get() != terms.recordBelow) recordBelow.put(terms.recordBelow);
  return unbroken;
}

uint64_t drainEvents(const Attachment& self, const std::function<void(const Event&)>& take) {
  Recording& recording = self.segment().header().recording;
  const EventRing ring(self.segment());
  const uint64_t end = recording.reservedWords.get();
  const uint64_t drained = recording.drainedWords.get();
  const uint64_t start = end - drained > ring.capacityWords() ? end : drained;  // further only by damage
  uint64_t position = start;
  const uint64_t nowMs = self.nowMs();
  const bool waitedEnough = nowMs - recording.caughtUpAtMs.get() > kAwaitWriterMs;

  Event event;
  bool inGap = false;
  while (position != end) {
    if (ring.read(position, event) && EventRing::wordsFor(event.textBytes) <= end - position) {
      take(event);
      position += EventRing::wordsFor(event.textBytes);
      inGap = false;
      continue;
    }
    if (!inGap) {
      // Waiting for one event must not cost many.
      const bool fillingUp = end - position > ring.capacityWords() / 2;
      if (!fillingUp && !(waitedEnough && position == start)) break;
      recording.lostEvents.addAtomically(1);
      inGap = true;
    }
    ++position;
  }
  if (position != start || position == end) recording.caughtUpAtMs.set(nowMs);
  // A recorder that was stopped in here must not rewind the one that has replaced it.
  recording.drainedWords.swap(drained, position);

  const uint64_t lost = recording.lostEvents.get();
  const uint64_t reported = std::min(recording.reportedLost.get(), lost);
  recording.reportedLost.set(lost);
  return lost - reported;
}

void stopRecorder(const Attachment& self) {
  Header& header = self.segment().header();
  if (self.readOnly() || header.recording.recorder.get() != self.id()) return;
  header.lifecycle.recordBelow.put(0);
  header.recording.recorder.swap(self.id(), 0);
}

std::optional<RecorderView> recorderOf(const Attachment& self) {
  const Header& header = self.segment().header();
  const HolderId recorder = header.recording.recorder.get();
  if (hasRecorderLapsed(self.segment(), self.nowMs()) || !self.isAlive(recorder)) return std::nullopt;
  return RecorderView{recorder, header.lifecycle.recordBelow.get(), header.recording.lostEvents.get()};
}

}  // namespace shmcache
