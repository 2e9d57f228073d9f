#pragma once

#include <stdint.h>

enum os_clockid_t : uint32_t { OS_CLOCK_MACH_ABSOLUTE_TIME = 32 };
