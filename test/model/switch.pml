/*
 * A migration's switch from the OLD segment to the NEW, by a migrator that may die at any step. Beside it run a
 * writer, a reader and a user of a named lock; or, with CONTENDED defined, two users of that lock. (All four have
 * too many states.) Each inline is named after what it models in native/engine (migrator.cc, attachment.cc, lock.cc,
 * named_locks.cc).
 *
 * Spin checks that no acknowledged write is lost, that no read is stale, that the lock has one holder, and that all
 * come to their end. The reader has no statement that can block. Nobody is notified: each follows through its own
 * calls, as when its JavaScript is busy. Left out: buckets (one value stands for all), tokens, and the locks of the
 * new segment, where each change is one step.
 *
 * Defining one of these puts a mistake in, and switch.test.ts has spin find it:
 * UNANNOUNCED, UNMARKED, NEVER_SETTLED, ALWAYS_UNDONE;
 * and with CONTENDED, IDLE_GRANT_STAYS, SEAT_IGNORED, RELEASE_LOOKS_AWAY.
 */
#define OLD 0
#define NEW 1
#define NOBODY 0
#define MIGRATOR 1
#define me (_pid + 1)
#define PROCESSES 4

mtype = { Ready, Switching, Destroyed, Free, Idle, InUse };

/* The kernel. */
bit named = OLD;
bool migratorDied;

/* The old segment alone. */
mtype state = Ready;
byte everything, names;
bool inside, marking, marked;

/* Each segment. */
byte value[2];
mtype grant[2] = Free;
byte owner[2];
bool seated[PROCESSES + 1]; /* who counts as alive in the new one before it has followed */

/* For the assertions alone. */
byte acknowledged, holders;

inline take(word) { d_step { word == NOBODY || (word == MIGRATOR && migratorDied) -> word = me } }

/* Here and in settleSwitch, `at = NEW` is the fault Moved, and the handle's following. */
inline beginCall() {
  if
  :: at == OLD && state == Switching -> at = named
  :: at == OLD && state == Destroyed -> at = NEW
  :: else
  fi
}

inline settleSwitch() {
#ifndef NEVER_SETTLED
  if
  :: state == Switching ->
    if
#ifndef ALWAYS_UNDONE
    :: named == NEW -> state = Destroyed
#endif
    :: else -> state = (state == Switching -> Ready : state)
    fi
  :: else
  fi;
#endif
  at = (state == Destroyed -> NEW : at)
}

/* ---- The migrator */

inline exclusiveGuard() { take(everything); !inside }

inline revokeIdleGrants() {
  d_step {
    carries = grant[OLD] == InUse;
#ifndef IDLE_GRANT_STAYS
    grant[OLD] = (carries -> InUse : Free)
#endif
  }
}

inline trySwitch() {
  take(names);
#ifndef UNANNOUNCED
  state = Switching;
#endif
  revokeIdleGrants();
  if
#ifndef SEAT_IGNORED
  :: carries && !seated[owner[OLD]] -> state = Ready /* HolderIsSilent */
#endif
  :: else ->
    d_step { grant[NEW] = (carries -> InUse : Free); owner[NEW] = owner[OLD] };
    named = NEW;
    state = Destroyed
  fi;
  names = NOBODY
}

active proctype migrator() {
  bool carries;
  {
    exclusiveGuard();
    marking = true;
    everything = NOBODY;
    value[NEW] = value[OLD];

    exclusiveGuard();
    value[NEW] = (marked -> value[OLD] : value[NEW]);
    trySwitch();
    everything = NOBODY
  } unless { migratorDied }
}

/* ---- Entries */

#ifndef CONTENDED
inline sharedGuard() {
  inside = true;
  if
  :: everything == NOBODY -> inside = (state == Ready)
  :: else -> inside = false
  fi;
  if
  :: inside
  :: else -> take(everything); settleSwitch(); inside = (at == OLD); everything = NOBODY
  fi
}

inline increment() {
  beginCall();
  if
  :: at == OLD -> sharedGuard()
  :: else
  fi;
  d_step {
    assert(value[at] == acknowledged);
    value[at]++;
#ifndef UNMARKED
    marked = marked || (marking && at == OLD)
#endif
  };
  d_step { inside = false; acknowledged++; assert(value[named] == acknowledged) }
}

active proctype writer() {
  bit at;
  increment();
  increment()
}

active proctype reader() {
  bit at;
  byte floor;
  floor = acknowledged;
  beginCall();
  d_step { assert(value[at] >= floor); floor = 0; at = OLD }
}
#endif

/* ---- A named lock */

#define isHeld(segment) (grant[segment] == InUse && (segment == OLD || seated[owner[NEW]]))
#define isOurs(kind) (grant[at] == kind && owner[at] == me)

inline grantToSelf() { grant[at] = InUse; owner[at] = me; seated[me] = seated[me] || at == NEW; holding = true }

inline acquireNamed() {
  do
  :: holding -> break
  :: !holding && !isHeld(named) -> /* a waiter retries when that is worth while */
    beginCall();
    if
    :: at == OLD -> take(names); settleSwitch()
    :: else
    fi;
    d_step {
      if
      :: !isHeld(at) -> grantToSelf()
      :: else
      fi;
      names = (names == me -> NOBODY : names)
    }
  od
}

inline reenterNamed() {
  beginCall();
  d_step {
    if
    :: isOurs(Idle) -> grantToSelf()
    :: else
    fi
  }
}

inline putDown() { d_step { grant[at] = (isOurs(InUse) -> Idle : grant[at]) } }

inline useAndRelease() {
  d_step { holders++; assert(holders == 1) };
  d_step { holders--; holding = false };
  beginCall();
  putDown();
#ifndef RELEASE_LOOKS_AWAY
  if
  :: at == OLD && state != Ready -> /* awaitSwitch, and then resumeGrants */
    take(names); settleSwitch(); names = NOBODY; putDown()
  :: else
  fi
#endif
}

/* Its watcher has reserved a seat by the time of the switch, or else it is stopped. */
#ifdef CONTENDED
active [2] proctype locker() {
#else
active proctype locker() {
#endif
  bit at;
  bool holding;
  if
  :: seated[me] = true
  :: skip
  fi;
  acquireNamed();
  useAndRelease();
#ifdef CONTENDED
  if
  :: me == MIGRATOR + 1 -> reenterNamed() /* one of them is enough */
  :: else
  fi;
  if
  :: holding -> useAndRelease()
  :: else
  fi
#endif
}

active proctype killer() {
  if
  :: migratorDied = true
  :: skip
  fi
}
