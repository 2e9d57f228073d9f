// The Darwin calls of native/os/darwin, made of Linux's. It keeps Darwin's rules where they differ, and
// aborts where Darwin would refuse a call, since the back end may not look at the result.
#include <fcntl.h>
#include <linux/futex.h>
#include <os/os_sync_wait_on_address.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysctl.h>
#include <unistd.h>

#include <cctype>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>

namespace {

constexpr uint64_t kNsPerSecond = 1'000'000'000;

void require(bool condition, const char* rule) {
  if (condition) return;
  std::fprintf(stderr, "The stand-in for Darwin refuses a call: %s.\n", rule);
  std::abort();
}

// Without the flag, other processes neither wake it nor are woken.
int futexOperation(int operation, bool shared) { return shared ? operation : operation | FUTEX_PRIVATE_FLAG; }

// The blocks come after those that the file has, and its size stays.
int preallocate(int descriptor, fstore_t& request) {
  require(request.fst_posmode == F_PEOFPOSMODE && request.fst_offset == 0,
          "the offset from the end must be 0");
  require(request.fst_flags & F_ALLOCATEALL, "without F_ALLOCATEALL it may allocate less");
  struct stat status {};
  if (fstat(descriptor, &status) != 0) return -1;
  if (fallocate(descriptor, FALLOC_FL_KEEP_SIZE, status.st_blocks * 512, request.fst_length) != 0) return -1;
  request.fst_bytesalloc = request.fst_length;
  return 0;
}

}  // namespace

extern "C" {

int os_sync_wait_on_address_with_timeout(void* address, uint64_t expected, size_t bytes,
                                         os_sync_wait_on_address_flags_t flags, os_clockid_t clock,
                                         uint64_t timeoutNs) {
  require(bytes == 4 && clock == OS_CLOCK_MACH_ABSOLUTE_TIME, "a wait takes 4 bytes and the one clock");
  require(timeoutNs != 0, "a timeout may not be 0");
  const timespec timeout{static_cast<time_t>(timeoutNs / kNsPerSecond),
                         static_cast<long>(timeoutNs % kNsPerSecond)};
  const int operation = futexOperation(FUTEX_WAIT, flags & OS_SYNC_WAIT_ON_ADDRESS_SHARED);
  const long result = syscall(SYS_futex, address, operation, expected, &timeout, nullptr, 0);
  return result == 0 || errno == EAGAIN ? 0 : -1;
}

int os_sync_wake_by_address_any(void* address, size_t bytes, os_sync_wake_by_address_flags_t flags) {
  require(bytes == 4, "a wake takes 4 bytes");
  const int operation = futexOperation(FUTEX_WAKE, flags & OS_SYNC_WAKE_BY_ADDRESS_SHARED);
  if (syscall(SYS_futex, address, operation, 1, nullptr, nullptr, 0) > 0) return 0;
  errno = ENOENT;
  return -1;
}

uint64_t clock_gettime_nsec_np(clockid_t clock) {
  require(clock == CLOCK_MONOTONIC_RAW || clock == CLOCK_UPTIME_RAW, "it has no such clock");
  timespec now{};
  clock_gettime(clock == CLOCK_MONOTONIC_RAW ? CLOCK_BOOTTIME : CLOCK_MONOTONIC, &now);
  return now.tv_sec * kNsPerSecond + now.tv_nsec;
}

// Darwin gives it in capitals, and counts the terminator.
int sysctlbyname(const char* name, void* value, size_t* bytes, void* newValue, size_t) {
  constexpr size_t kBytes = 37;
  require(std::strcmp(name, "kern.bootsessionuuid") == 0 && newValue == nullptr, "it has no such setting");
  require(*bytes >= kBytes, "the buffer is too small");
  char* uuid = static_cast<char*>(value);
  FILE* file = std::fopen("/proc/sys/kernel/random/boot_id", "re");
  require(file != nullptr && std::fgets(uuid, kBytes, file) != nullptr, "Linux hides its own boot id");
  std::fclose(file);
  for (char* digit = uuid; *digit != '\0'; ++digit) *digit = static_cast<char>(std::toupper(*digit));
  *bytes = kBytes;
  return 0;
}

int renamex_np(const char* from, const char* to, unsigned flags) {
  return renameat2(AT_FDCWD, from, AT_FDCWD, to, flags & RENAME_EXCL ? RENAME_NOREPLACE : 0);
}

// The linker sends the back end's calls to the __wrap_ functions.

int __real_fcntl(int descriptor, int command, ...);
int __real_flock(int descriptor, int operation);

int __wrap_fcntl(int descriptor, int command, void* argument) {
  if (command == F_BARRIERFSYNC) return fdatasync(descriptor);
  if (command == F_PREALLOCATE) return preallocate(descriptor, *static_cast<fstore_t*>(argument));
  return __real_fcntl(descriptor, command, argument);
}

// On Darwin it is a lock on all bytes, in the same list as the byte locks.
int __wrap_flock(int descriptor, int operation) {
  struct stat status {};
  require(fstat(descriptor, &status) == 0 && S_ISDIR(status.st_mode), "flock would conflict with byte locks");
  return __real_flock(descriptor, operation);
}

// Darwin ends the path with a slash.
size_t __wrap_confstr(int name, char* value, size_t bytes) {
  require(name == _CS_DARWIN_USER_CACHE_DIR, "it has no such string");
  const char* directory = std::getenv("SHMCACHE_TEST_USER_CACHE");
  return directory == nullptr ? 0 : std::snprintf(value, bytes, "%s/", directory) + 1;
}

}  // extern "C"
