{
  'variables': {
    # 1 also builds shmcache_checked, for the tests: see native/engine/sync/checker.h.
    'checked%': 0,
    'werror%': 0,
  },
  'target_defaults': {
    'includes': ['native/sources.gypi'],
    'sources': [
      'native/os/clock.cc',
      'native/os/file.cc',
      'native/os/futex.cc',
      'native/os/huge_pages.cc',
      'native/os/liveness.cc',
      'native/os/machine.cc',
      'native/os/mapping.cc',
    ],
    'include_dirs': ['native', '<!(node -p "require(\'node-addon-api\').include_dir")'],
    'defines': ['NAPI_VERSION=8', 'NAPI_CPP_EXCEPTIONS', 'NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS'],
    'cflags!': ['-fno-exceptions'],
    'cflags_cc!': ['-fno-exceptions', '-std=gnu++17'],
    'cflags_cc': ['-std=gnu++20', '-fvisibility=hidden', '-fvisibility-inlines-hidden', '-fno-plt', '-Wall', '-Wextra'],
    # A watcher thread may still be running its code while the process exits.
    'ldflags': ['-Wl,-z,nodelete'],
    'conditions': [['werror==1', {'cflags_cc': ['-Werror']}]],
  },
  'targets': [{'target_name': 'shmcache'}],
  'conditions': [
    ['checked==1', {
      'targets': [{
        'target_name': 'shmcache_checked',
        'sources': ['native/binding/checker_hooks.cc', 'native/engine/sync/checker.cc'],
        'defines': ['SHMCACHE_CHECKED'],
        'cflags!': ['-O3'],
        'cflags_cc': ['-O1'],
      }],
    }],
  ],
}
