// The engine without Node, for linking against musl. Reads a command a line, and answers each with a line.
#include <cstdio>
#include <cstdlib>
#include <optional>
#include <string>

#include "engine/repair/verify.h"
#include "engine/sync/named_locks.h"
#include "engine/table/read.h"
#include "engine/table/write.h"

#ifdef __GLIBC__
#error "This must be compiled with musl's headers."
#endif

using namespace shmcache;

namespace {

class Commands {
 public:
  explicit Commands(const char* path) : self_({.path = path, .lockTimeoutMs = 50'000}, {0, "musl"}) {}

  std::string run(std::string_view command, std::string_view name, std::string_view argument) {
    const Key key = keyOf(self_, name);
    const int64_t number = std::atoll(std::string(argument).c_str());
    if (command == "get") {
      Scratch copy;
      const ReadResult result = get(self_, key, copy);
      return result.live() ? std::string(result.value) : "miss";
    }
    if (command == "set") set(self_, key, {ValueType::Latin1, argument, expiryAfter(self_, kHourMs)});
    if (command == "count") {
      for (int64_t i = 0; i < number; ++i) increment(self_, key, {1, 0, ValueType::Float64, 0});
    }
    if (command == "hold") bucket_.emplace(shared_.emplace(self_), key.stripe);
    if (command == "release") bucket_.reset(), shared_.reset();
    if (command == "lock") {
      const std::optional<HeldGrant> held = acquireNamed(self_, name, IfBusy::GiveUp);
      return !held ? "busy" : held->previousHolderDied ? "inherited" : "granted";
    }
    return command == "verify" && !verify(self_).empty() ? "damaged" : "ok";
  }

 private:
  static constexpr int64_t kHourMs = 3'600'000;

  Attachment self_;
  std::optional<SharedGuard> shared_;
  std::optional<BucketGuard> bucket_;
};

}  // namespace

int main(int, char** arguments) {
  Commands commands(arguments[1]);
  for (char line[256]; std::fgets(line, sizeof line, stdin) != nullptr;) {
    char words[3][64] = {};
    std::sscanf(line, "%63s %63s %63s", words[0], words[1], words[2]);
    try {
      std::puts(commands.run(words[0], words[1], words[2]).c_str());
    } catch (const Fault&) {
      std::puts("fault");
    }
    std::fflush(stdout);
  }
}
