// What Debian's libstdc++.a and libgcc_eh.a ask of glibc, and musl lacks.
#include <stdint.h>
#include <stdlib.h>

char __libc_single_threaded = 0;

// Only for std::random_device, which the engine does not use.
uint32_t arc4random(void) { abort(); }

struct FoundObject {
  uint64_t flags;
  void* start;
  void* end;
  void* linkMap;
  const void* unwindTable;
};

// A static program is one object, so every address has the same table.
int _dl_find_object(void* address, struct FoundObject* found) {
  extern const char __GNU_EH_FRAME_HDR[];
  (void)address;
  *found = (struct FoundObject){.unwindTable = __GNU_EH_FRAME_HDR};
  return 0;
}
