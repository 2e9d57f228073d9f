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
      'native/os/draft.cc',
      'native/os/file.cc',
      'native/os/liveness.cc',
      'native/os/machine.cc',
      'native/os/mapping.cc',
    ],
    'include_dirs': ['<!(node -p "require(\'node-addon-api\').include_dir")'],
    'defines': ['NAPI_VERSION=8', 'NAPI_CPP_EXCEPTIONS', 'NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS'],
    # scripts/lib/cross-compile.js has the same settings for the cross compilers.
    'conditions': [
      ['OS=="linux"', {
        'sources': [
          'native/os/linux/clock.cc',
          'native/os/linux/file.cc',
          'native/os/linux/futex.cc',
          'native/os/linux/huge_pages.cc',
          'native/os/linux/machine.cc',
          'native/os/linux/old_libstdcxx.cc',
        ],
        'include_dirs': ['native'],
        'cflags!': ['-fno-exceptions'],
        'cflags_cc!': ['-fno-exceptions', '-std=gnu++17'],
        'cflags_cc': ['-std=gnu++20', '-fvisibility=hidden', '-fvisibility-inlines-hidden', '-fno-plt', '-Wall', '-Wextra'],
        'ldflags': [
          # A watcher thread may still be running its code while the process exits.
          '-Wl,-z,nodelete',
          # The linker runs in build/. An absolute path could hold a space.
          '-Wl,--version-script=../native/os/linux/exports.map',
        ],
      }],
      ['OS=="mac"', {
        'sources': [
          'native/os/darwin/clock.cc',
          'native/os/darwin/file.cc',
          'native/os/darwin/futex.cc',
          'native/os/darwin/huge_pages.cc',
          'native/os/darwin/machine.cc',
        ],
        # These are applied last. Plain settings here would lose to Node's own.
        'target_conditions': [['_type=="loadable_module"', {
          'xcode_settings': {
            'CLANG_CXX_LANGUAGE_STANDARD': 'gnu++20',
            'CLANG_CXX_LIBRARY': 'libc++',
            'GCC_ENABLE_CPP_EXCEPTIONS': 'YES',
            # Without it clang makes its own copy of std::bad_alloc's type, which the system's does not match.
            'GCC_ENABLE_CPP_RTTI': 'YES',
            'GCC_INLINES_ARE_PRIVATE_EXTERN': 'YES',
            'GCC_SYMBOLS_PRIVATE_EXTERN': 'YES',
            'MACOSX_DEPLOYMENT_TARGET': '14.4',
            # Not -I, or Apple's headers would get our os/clock.h for theirs. The compiler runs in build/.
            'OTHER_CFLAGS': ['-iquote../native'],
          },
        }]],
      }],
      ['werror==1', {'cflags_cc': ['-Werror'], 'xcode_settings': {'GCC_TREAT_WARNINGS_AS_ERRORS': 'YES'}}],
    ],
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
        'xcode_settings': {'OTHER_CPLUSPLUSFLAGS': ['$(inherited)', '-O1']},
      }],
    }],
  ],
}
