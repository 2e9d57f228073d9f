#pragma once

namespace shmcache::os {

struct SystemError {
  const char* action;
  int number;  // errno
};

}  // namespace shmcache::os
