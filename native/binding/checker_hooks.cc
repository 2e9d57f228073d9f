// Only in the checked build: see engine/sync/checker.h.
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/prctl.h>
#endif

#include <cerrno>
#include <csignal>
#include <cstdio>

#include "binding/json.h"
#include "engine/sync/lock.h"
#include "os/system_error.h"

namespace shmcache::binding {
namespace {

// (count, signal number, filter)
napi_value signalAtStep(const Call& call) {
  checker::signalAtStep(call.i64(0), static_cast<int>(call.u32(1)), call.utf8(2));
  return nullptr;
}

napi_value stepsTaken(const Call& call) {
  Json json;
  json.array([&] {
    for (const std::string& site : checker::stepsTaken()) json.add(std::string_view(site));
  });
  return json.finish(call);
}

// (descriptor)
napi_value journalSteps(const Call& call) {
  checker::journalSteps(static_cast<int>(call.u32(0)));
  return nullptr;
}

#ifdef __linux__
// V8 asks the kernel to leave its heap out of forks.
void inheritEveryMapping() {
  FILE* maps = std::fopen("/proc/self/maps", "re");
  if (maps == nullptr) throw os::SystemError{"list the mappings for", errno};
  for (unsigned long start, end; std::fscanf(maps, "%lx-%lx%*[^\n]", &start, &end) == 2;) {
    madvise(reinterpret_cast<void*>(start), end - start, MADV_DOFORK);
  }
  std::fclose(maps);
}

void endWithParent() { prctl(PR_SET_PDEATHSIG, SIGKILL); }
#else
// On macOS a fork inherits them all, and only the alarm ends an orphan.
void inheritEveryMapping() {}
void endWithParent() {}
#endif

// (seconds to live). The child's pid, or 0 in the child, which has this thread alone and ends with its
// parent.
napi_value forkProcess(const Call& call) {
  inheritEveryMapping();
  const pid_t pid = fork();
  if (pid < 0) throw os::SystemError{"fork", errno};
  if (pid == 0) {
    endWithParent();
    alarm(call.u32(0));
  }
  return call.reply(pid);
}

// (pid). The signal that has stopped or ended a forked child; 0 when it has exited.
napi_value awaitSignal(const Call& call) {
  int status = 0;
  while (waitpid(static_cast<pid_t>(call.u32(0)), &status, WUNTRACED) < 0) {
    if (errno != EINTR) throw os::SystemError{"wait", errno};
  }
  return call.reply(WIFSTOPPED(status) ? WSTOPSIG(status) : WIFSIGNALED(status) ? WTERMSIG(status) : 0);
}

// (signal number). In a forked child, process.pid is still the parent's.
napi_value raiseSignal(const Call& call) {
  std::raise(static_cast<int>(call.u32(0)));
  return nullptr;
}

// (handle, mistake): makes that mistake, to show that the checker sees it.
napi_value breakRule(const Call& call) {
  Attachment& self = call.self();
  const std::string mistake = call.utf8(1);
  Stripe& stripe = self.segment().stripe(1);
  self.beginWrite();
  if (mistake == "zone without everything") ZoneGuard(self, 0);
  if (mistake == "write without a lock") stripe.intent.put({});

  const SharedGuard shared(self);
  if (mistake == "upgrade") ExclusiveGuard{self};
  if (mistake == "bucket under ring") (RingGuard(shared), BucketGuard(shared, 0));
  if (mistake == "ring under zone") (ZoneGuard(self, 0), RingGuard(shared));
  if (mistake == "two zones") (ZoneGuard(self, 0), ZoneGuard(self, 1));
  if (mistake == "two buckets") (BucketGuard(shared, 0), BucketGuard(shared, 1));
  if (mistake == "try without ring") (ZoneGuard(self, 0), BucketGuard(shared, 0, TryOnly{}));
  if (mistake == "lock under leaf") (LeafGuard(self, LockKind::Stats), RingGuard(shared));
  if (mistake == "write under another lock") (BucketGuard(shared, 0), stripe.intent.put({}));
  // Not a mistake: what eviction does.
  if (mistake == "try under ring") (RingGuard(shared), BucketGuard(shared, 0, TryOnly{}));
  return nullptr;
}

}  // namespace

std::span<const Export> checkerExports() {
  static constexpr Export kExports[] = {
      {"signalAtStep", entryPoint<signalAtStep, 3>}, {"stepsTaken", entryPoint<stepsTaken, 0>},
      {"journalSteps", entryPoint<journalSteps, 1>}, {"forkProcess", entryPoint<forkProcess, 1>},
      {"awaitSignal", entryPoint<awaitSignal, 1>},   {"raiseSignal", entryPoint<raiseSignal, 1>},
      {"breakRule", entryPoint<breakRule, 2>},
  };
  return kExports;
}

}  // namespace shmcache::binding
