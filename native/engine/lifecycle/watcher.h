#pragma once

#include <atomic>
#include <functional>
#include <thread>

#include "engine/lifecycle/attachment.h"
#include "engine/lifecycle/seat.h"

namespace shmcache {

// A thread that sleeps on an attachment's behalf, so that no call has to. It hears the doorbell, answers a
// migrator, and twice a second checks that the file is still there, even while the attachment's own thread is
// busy.
class Watcher {
 public:
  // `notify` runs on that thread, when the doorbell rings, the segment is gone, or its migrator has died.
  Watcher(Attachment& attachment, std::function<void()> notify);
  ~Watcher();

  // Until this follows a `notify`, there is no other.
  void acknowledge() { awaitsAcknowledgement_ = false; }
  const Seat& seat() const { return seat_; }

 private:
  void run(uint32_t heard);

  Attachment& attachment_;
  const std::function<void()> notify_;
  std::atomic<uint32_t> privateBell_ = 0;  // a read-only attachment has no slot
  std::atomic<uint32_t>& bell_;
  Seat seat_;
  std::atomic<bool> awaitsAcknowledgement_ = false;
  std::atomic<bool> stopping_ = false;
  std::thread thread_;
};

}  // namespace shmcache
