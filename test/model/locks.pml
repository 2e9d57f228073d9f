/*
 * The engine's locks: their order, eviction's tries against it, and holders that die at any step.
 * Each inline is named after what it models in native/engine (lock.h, lock.cc, table.cc, eviction.cc, recovery.cc).
 *
 * Spin checks every interleaving for deadlock, and the assertions for mutual exclusion and for "holding a guard
 * means sound state". Left out:
 *   - Timeouts that fail a call, so that what would end in LOCK_TIMEOUT is a deadlock here.
 *   - Spinning and futexes. A sleep is bounded, so a waiter gets a lock that stays free or whose holder is dead.
 *   - All zones but one. Nothing is waited for under them, so one stands for all.
 *   - What a migration changes: see switch.pml.
 *   - Weak memory: see test/native/ordering.cc.
 *
 * With LEAVES defined, the threads make the calls that take leaf locks, in place of those that evict.
 *
 * Defining one of these puts a mistake in, and locks.test.ts has spin find it:
 * EVICTION_BLOCKS, SURVEY_BLOCKS, NO_TAKEOVER, ROBS_THE_LIVING, LOOKS_BEFORE_FLAG, SWEEP_FORGOTTEN, TRY_IGNORES_INTENT;
 * and with LEAVES, ANYONE_NESTS_LEAVES, TAGS_BEFORE_EVERYTHING.
 */
#ifndef THREADS
#define THREADS 3
#endif
#ifndef DEATHS
#define DEATHS 1
#endif
#define STRIPES 2

#define EVERYTHING 0
#define RING 1
#define ZONE 2
#define BUCKET(stripe) (3 + stripe)
#define TAGS (3 + STRIPES)
#define STATS (TAGS + 1)
#define NAMES (TAGS + 2)
#ifdef LEAVES
#define LOCKS (TAGS + 3)
#else
#define LOCKS TAGS
#endif
/* These two are also taken without the everything lock, and a sweep leaves alone what they guard. */
#define OUTSIDE (mask(STATS) | mask(NAMES))
#define NOBODY 0
#define me (_pid + 1)

/* The segment. */
byte word[LOCKS];
bool inside[THREADS + 1];
bool intent[STRIPES];
bool sweepRecorded;
bool sealed;
byte chunks = (1 << STRIPES) - 1; /* a bit for each stripe with a chunk in the zone that goes next */

/* The kernel. */
bool dead[THREADS + 1];

/* For the assertions alone: the locks that each living thread believes it holds. */
byte holds[THREADS + 1];
#define mask(lock) (1 << (lock))
#if THREADS == 2
#define heldByAnyone (holds[1] | holds[2])
#else
#define heldByAnyone (holds[1] | holds[2] | holds[3])
#endif

#if defined(NO_TAKEOVER)
#define available(lock) (word[lock] == NOBODY)
#elif defined(ROBS_THE_LIVING)
#define available(lock) true
#else
/* The dead stay dead, so waitAndTake's load, probe and compare-and-swap act as one step. */
#define available(lock) (word[lock] == NOBODY || dead[word[lock]])
#endif

inline own(lock) {
  assert(!(heldByAnyone & mask(lock)));
  assert(lock == EVERYTHING || (mask(lock) & OUTSIDE) || !sweepRecorded);
  word[lock] = me;
  holds[me] = holds[me] | mask(lock)
}

inline take(lock) { d_step { available(lock) -> own(lock) } }

inline tryTake(lock) {
  d_step {
    if
    :: word[lock] == NOBODY -> own(lock)
    :: else
    fi
  }
}

#define got(lock) (holds[me] & mask(lock))

inline release(lock) { d_step { word[lock] = NOBODY; holds[me] = holds[me] & ~mask(lock) } }

inline visitZone() { take(ZONE); release(ZONE) }

inline eitherStripe() {
  if
  :: stripe = 0
  :: stripe = 1
  fi
}

/* ---- The everything lock */

inline finishSweep() {
  if
  :: sweepRecorded ->
    d_step {
      assert((heldByAnyone & ~OUTSIDE) == mask(EVERYTHING));
      intent[0] = false; word[BUCKET(0)] = NOBODY;
      intent[1] = false; word[BUCKET(1)] = NOBODY
    };
    d_step { word[ZONE] = NOBODY; word[RING] = NOBODY; sealed = false };
    sweepRecorded = false
  :: else
  fi
}

inline tryEnter() {
#ifdef LOOKS_BEFORE_FLAG
  if
  :: word[EVERYTHING] == NOBODY -> inside[me] = true
  :: else
  fi
#else
  inside[me] = true;
  if
  :: word[EVERYTHING] == NOBODY
  :: else -> inside[me] = false
  fi
#endif
}

inline sharedGuard() {
  tryEnter();
  if
  :: inside[me]
  :: else ->
    take(EVERYTHING);
#ifndef SWEEP_FORGOTTEN
    finishSweep();
#endif
    inside[me] = true;
    release(EVERYTHING)
  fi
}

/* Forgetting `stripe` merges states that differ in nothing else. */
inline leave() { d_step { inside[me] = false; stripe = 0 } }

#define isOut(thread) (!inside[thread] || dead[thread])

inline exclusiveGuard() {
  take(EVERYTHING);
  finishSweep();
  isOut(1);
  isOut(2);
#if THREADS > 2
  isOut(3)
#endif
}

/* ---- Buckets */

inline bucketGuard() {
  take(BUCKET(stripe));
  if
  :: intent[stripe] -> visitZone(); intent[stripe] = false /* repairStripe */
  :: else
  fi
}

inline tryBucketGuard() {
  tryTake(BUCKET(stripe));
#ifndef TRY_IGNORES_INTENT
  if
  :: got(BUCKET(stripe)) && intent[stripe] -> release(BUCKET(stripe))
  :: else
  fi
#endif
}

/* Any change in table.cc. A zone is held to push and again to bury, and each time nothing is taken under it. */
inline change() {
  d_step { assert(!intent[stripe]); intent[stripe] = true };
  if
  :: visitZone(); intent[stripe] = false
  :: word[ZONE] != NOBODY /* finish() gives up on the zone, and leaves the intent to the next holder */
  fi
}

/* ---- Eviction */

/* Leaves `blocked` set, and the obstacle in `stripe`, when a try fails. */
inline drain() {
  do
  :: atomic { chunks != 0 -> stripe = (chunks & 1 -> 0 : 1) };
#ifdef EVICTION_BLOCKS
    bucketGuard();
#else
    tryBucketGuard();
#endif
    if
    :: got(BUCKET(stripe)) ->
      change();
      atomic { chunks = chunks & ~mask(stripe); release(BUCKET(stripe)); stripe = 0 }
    :: atomic { else -> blocked = true }; break
    fi
  :: else -> take(ZONE); atomic { sealed = false; release(ZONE) }; break
  od
}

inline makeRoom() {
  do
  :: take(RING);
    if
    :: sealed
    :: else -> /* openZone, or seal */
      take(ZONE);
      atomic {
        if
        :: sealed = true
        :: skip
        fi;
        release(ZONE)
      }
    fi;
    if
    :: sealed -> drain()
    :: else
    fi;
    release(RING);
    if
    :: atomic { blocked -> blocked = false }; bucketGuard(); atomic { release(BUCKET(stripe)); stripe = 0 }
    :: else -> break
    fi
  od
}

/* garbage.cc looks for a part's head while it holds the part's zone. It belongs in makeRoom(), and is apart to save states. */
inline survey() {
  sharedGuard();
  take(RING);
  take(ZONE);
#ifdef SURVEY_BLOCKS
  take(BUCKET(stripe));
#else
  tryBucketGuard();
#endif
  if
  :: got(BUCKET(stripe)) -> release(BUCKET(stripe))
  :: else
  fi;
  release(ZONE);
  release(RING);
  leave()
}

/* ---- Calls */

inline edit() {
  sharedGuard();
  eitherStripe();
  bucketGuard();
  if
  :: change(); release(BUCKET(stripe))
  :: atomic { release(BUCKET(stripe)); stripe = 0 }; makeRoom() /* and then it runs again, as the line above */
  fi;
  leave()
}

inline tryWarm() {
  tryEnter();
  if
  :: inside[me] ->
    eitherStripe();
    tryBucketGuard();
    if
    :: got(BUCKET(stripe)) -> assert(!intent[stripe]); release(BUCKET(stripe))
    :: else
    fi;
    leave()
  :: else
  fi
}

inline clear() { exclusiveGuard(); sweepRecorded = true; finishSweep(); release(EVERYTHING) }

/*
 * The most that the order allows. No call takes the ring under a bucket, and without this thread
 * (-DTODAYS_CALLS_ONLY) even an eviction that blocks cannot deadlock. The try is what keeps the order usable.
 */
inline takeAllInOrder() {
  sharedGuard();
  eitherStripe();
  bucketGuard();
  take(RING);
  visitZone();
  release(RING);
  release(BUCKET(stripe));
  leave()
}

/* ---- Leaves */

inline invalidateTags() {
#ifdef TAGS_BEFORE_EVERYTHING
  take(TAGS);
  sharedGuard();
#else
  sharedGuard();
  take(TAGS);
#endif
  release(TAGS);
  leave()
}

inline foldCounters() { take(STATS); release(STATS) }

inline acquireNamed() {
  take(NAMES);
#ifdef ANYONE_NESTS_LEAVES
  foldCounters();
#endif
  release(NAMES)
}

inline verifyAndRepair() {
  exclusiveGuard();
  take(TAGS);
  release(TAGS);
  sweepRecorded = true;
  finishSweep();
  release(EVERYTHING)
}

/* A migrator's last slice: it copies the marked buckets, and then holds two leaves. */
inline trySwitch() {
  exclusiveGuard();
  bucketGuard();
  release(BUCKET(stripe));
  take(STATS);
  take(NAMES);
  release(NAMES);
  release(STATS);
  release(EVERYTHING)
}

/* Threads are alike, so it is enough that the first DEATHS are mortal. The third makes fewer kinds of call. */
active [THREADS] proctype thread() {
  bit stripe;
  bool blocked;
  {
    if
#ifdef LEAVES
    :: sharedGuard(); bucketGuard(); change(); release(BUCKET(stripe)); leave()
    :: invalidateTags()
    :: foldCounters()
    :: acquireNamed()
    :: me != 3 -> verifyAndRepair()
    :: me != 3 -> trySwitch()
#else
    :: edit()
    :: me != 3 -> tryWarm()
    :: me != 3 -> survey()
    :: clear()
#ifndef TODAYS_CALLS_ONLY
    :: me != 3 -> takeAllInOrder()
#endif
#endif
    fi
  } unless { dead[me] };
  d_step { stripe = 0; blocked = false }
}

active [DEATHS] proctype killer() {
  if
  :: d_step { dead[me - THREADS] = true; holds[me - THREADS] = 0 }
  :: skip
  fi
}
