// What Debian's libstdc++.a asks of glibc, and musl lacks. It serves Bun alone: the addon has its own C++
// runtime.
#include <stdlib.h>
#include <sys/auxv.h>

char __libc_single_threaded = 0;

unsigned long __getauxval(unsigned long type) { return getauxval(type); }

// The process is killed, so its threads need no destructors.
int __cxa_thread_atexit_impl(void) { return 0; }

// For random devices, locales and exceptions, which Bun does not use.
unsigned arc4random(void) { abort(); }
void __strftime_l(void) { abort(); }
void _dl_find_object(void) { abort(); }
