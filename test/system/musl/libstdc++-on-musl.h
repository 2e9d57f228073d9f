// Debian has no C++ library for musl. This lets its libstdc++, which was configured for glibc, stand in. It
// supplies strings, vectors and exceptions; none of what follows is used by the engine itself.
#pragma once

#include <locale.h>
#include <pthread.h>

#define __GLIBC_PREREQ(major, minor) 0
typedef locale_t __locale_t;
enum { _ISupper, _ISlower, _ISalpha, _ISdigit, _ISxdigit, _ISspace, _ISprint, _ISpunct, _IScntrl, _ISblank };
extern "C" int pthread_cond_clockwait(pthread_cond_t*, pthread_mutex_t*, clockid_t, const timespec*);
