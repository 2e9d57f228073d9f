// Every byte that processes share. Format 2 is format 1 and what regions.h adds.
//
//   | header | attachments | stripes | zone table | named locks | regions | buckets | ghosts | zones | copy |
//   zone:    | chunk | chunk | chunk | free ...                 a stack; Zone::used is its top
//   chunk:   | next 4 | frame 4 | stamp 8 | info 8 | key | value | slack | extension 16, if flagged |
//
// `copy` repeats the header's Identity in the file's last bytes, for repair. All that follows the header is
// valid, and empty, when it is zero. Fields are little-endian and fixed in size, and none depends on the C
// library. Spare fields are zero; a later release may use them in ways that this one can ignore.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

#include "engine/format/counters.h"
#include "engine/format/regions.h"
#include "engine/sync/shared.h"

namespace shmcache {

static_assert(std::endian::native == std::endian::little && sizeof(void*) == 8);

inline constexpr uint64_t kMagic = 0x65686361'636d6873;  // "shmcache"
inline constexpr uint32_t kNewestFormat = 2;

inline constexpr uint32_t kPageBytes = 4096;
inline constexpr uint32_t kUnitBytes = 8;  // chunks are aligned to units and measured in them

inline constexpr uint64_t kMinFileBytes = 1ull << 20;
inline constexpr uint64_t kMaxFileBytes = 32ull << 30;  // a Link counts units in 32 bits
inline constexpr uint32_t kMinZoneBytes = 8 << 10;      // holds the longest key
inline constexpr uint32_t kMaxZoneBytes = 64 << 20;
inline constexpr uint32_t kMinZones = 4;  // two open, one spare, one to reclaim
inline constexpr uint32_t kMaxZones = 65535;
inline constexpr uint32_t kMaxStripes = 65536;
inline constexpr uint32_t kMaxKeyBytes = 4096;

// ---- Locks

// Names an attachment: its slot in the low bits, then the slot's generation. 0 is nobody.
using HolderId = uint32_t;
inline constexpr uint32_t kSlotBits = 12;
inline constexpr uint32_t kMaxAttachments = 1 << kSlotBits;
inline constexpr uint32_t kMaxGeneration = (1 << (31 - kSlotBits)) - 1;

struct Lock {
  static constexpr uint32_t kSleepers = 1u << 31;

  std::atomic<uint32_t> word;  // a futex: HolderId, with kSleepers when someone may need waking
  Relaxed<uint32_t> waits;
  Relaxed<uint32_t> takeovers;

  HolderId holder() const { return word.load(std::memory_order_acquire) & ~kSleepers; }
};

// ---- Chunks

// A chunk's offset in units, in as many low bits as the file's size needs; 0 ends a chain. The bits above
// are a filter: each chunk from there to the chain's end has set the one that its hash picks.
using Link = Guarded<uint32_t, LockKind::Bucket>;

// The engine tells apart None, Placeholder, the two numbers and the last four, and carries the rest.
enum class ValueType : uint8_t {
  None,         // no value: half written, or removed
  Placeholder,  // holds the lease on a key that has no value yet
  Float64,
  Int64,
  Latin1,
  Wtf8,
  Bytes,
  ObjectLatin1,
  ObjectWtf8,
  ObjectBytes,
  Serialized,
  // From here on, format 2 alone.
  Shaped,  // an object whose property names are in the shape table
  Parted,
  Part,
  Tagged,        // tags, and a value of any type up to Shaped
  TaggedParted,  // tags, and a manifest
};

// The allocation. A dead chunk repeats its size in its last four bytes, so that pops can walk downwards.
struct Frame {
  uint32_t units : 23;
  uint32_t dead : 1;
  uint32_t deadBelow : 1;
  uint32_t uncounted : 1;  // no entry: a placeholder or a part
  uint32_t keyCheck : 6;   // bits of the key's hash, by which repair knows a damaged key
};

struct Stamp {
  uint64_t version : 48;
  uint64_t keyBytes : 13;
  uint64_t heat : 2;
  uint64_t extended : 1;
};

// Written last, so that a value is whole once its type is not None.
struct ValueInfo {
  uint64_t expiresAtMs : 42;  // on the segment's clock; 0 is never
  uint64_t slackBytes : 18;   // allocated and unused, which gives the value's length
  uint64_t type : 4;
};

inline constexpr uint32_t kMaxHeat = 3;
inline constexpr uint32_t kMaxSlackBytes = (1 << 18) - 1;
inline constexpr uint32_t kMaxChunkBytes = ((1 << 23) - 1) * kUnitBytes;
inline constexpr uint64_t kMaxTimeMs = (1ull << 42) - 1;
inline constexpr uint64_t kVersionMask = (1ull << 48) - 1;

struct ChunkHeader {
  Link next;
  Guarded<Frame, LockKind::Zone> frame;
  Guarded<Stamp, LockKind::Bucket> stamp;
  Guarded<ValueInfo, LockKind::Bucket> info;
};

// A time after an entry's expiry, as the bits of a positive float: exact for hours, and it never wraps.
using Delay = uint32_t;

// Set in an extension's lease word in place of a holder, with a Delay: no load is tried before then. No
// HolderId has this bit, so to release 1.0 it names a dead holder.
inline constexpr uint32_t kRetryLater = 1u << 31;

struct Extension {
  Guarded<uint64_t, LockKind::Bucket> staleMs;  // how long past its expiry fetch may serve the value
  Guarded<uint32_t, LockKind::Bucket> lease;    // who is loading the key; the version names the lease
  // When a refresh is overdue; 0 is never. Release 1.0 leaves stray bytes here, so format 1 cannot trust it.
  Guarded<Delay, LockKind::Bucket> deadline;
};

// A placeholder's value, once a load has ended that others waited for: the latest leases that ended each
// way. The last failure's text follows. Release 1.0 ignores it.
//
// A placeholder's expiry is its load's deadline, or with no holder the end of its use. Any heat means that
// someone has waited.
struct LoadHistory {
  uint64_t notFound;
  uint64_t notStored;
  uint64_t failed[2];  // the later first
};

using Footer = Guarded<uint32_t, LockKind::Zone>;

// Any number fits in place of any value, and a footer never lands on the key.
inline constexpr uint32_t kMinValueRoom = 8;
inline constexpr uint32_t kMinChunkBytes = sizeof(ChunkHeader) + kMinValueRoom;

// ---- Table

// What the holder of a stripe is about to change, and so where repair looks. Each is its index plus one.
struct Intent {
  uint64_t bucket : 32;
  uint64_t incomingZone : 16;  // may hold a chunk that is not linked yet
  uint64_t outgoingZone : 16;  // may hold one that is unlinked and not dead yet
};

// A clear leaves its chunks' bytes where they were. This tells repair to believe no link that leads to one.
struct ClearMark {
  uint64_t version : 48;  // the stripe's latest at its last clear
  uint64_t check : 16;    // so that damage here costs no entry
};

struct alignas(kLineBytes) Stripe {
  Lock lock;
  uint32_t spare0;
  Sequence<uint64_t, LockKind::Bucket> sequence;  // never reset: half of it is the latest version
  Guarded<Intent, LockKind::Bucket> intent;
  Guarded<ClearMark, LockKind::Bucket> cleared;
  Shared<uint64_t> changedBuckets[3];  // format 1 has no region for them: see table/changes.h
};

// The last key that was evicted from a bucket without ever reaching the main queue.
struct Ghost {
  uint16_t fingerprint : 10;  // never 0
  uint16_t epoch : 6;
};
using GhostCell = Guarded<Ghost, LockKind::Bucket>;

// ---- Zones
//
//   Free --open--> Probation or Main --seal--> the same, sealed --drain--> Free

enum class Queue : uint8_t { Free, Probation, Main };

struct ZoneState {
  uint32_t queue : 2;
  uint32_t sealed : 1;    // being reclaimed: nothing is pushed or popped, so its chunks stay where they are
  uint32_t tagTurn : 29;  // tells whether a tag has been invalidated since its last survey
};

struct alignas(kLineBytes) Zone {
  Lock lock;
  Sequence<uint32_t, LockKind::Zone> sequence;  // odd: the tallies and dead-chunk marks may be out of step
  Guarded<ZoneState, LockKind::Zone> state;     // changing it takes the ring too
  Guarded<uint32_t, LockKind::Zone> used;
  Guarded<uint32_t, LockKind::Zone> deadBytes;
  Guarded<uint32_t, LockKind::Zone> entries;
  Guarded<uint64_t, LockKind::Zone> serial;  // orders the zones of a queue
  Guarded<uint64_t, LockKind::Zone> openedAtMs;
  Relaxed<uint64_t> surveyAtMs;  // before then, too little has expired here to be worth looking for
  Relaxed<uint32_t> partBytes;   // of the parts that were pushed here, dead ones included
  Relaxed<int32_t>
      hiddenBytes;  // garbage in chunks that are not dead: as surveyed, and as values have shrunk since
};

// The zones' own states and serials are the ring. These fields only speed it up or steer it, and any values
// that they hold are safe, so a dead holder of the ring leaves nothing to repair.
struct Ring {
  alignas(kLineBytes) Guarded<uint32_t, LockKind::Ring> open[2];  // probation's and main's zone, plus one
  Relaxed<uint32_t> ghostClock;                                   // probation zones reclaimed

  alignas(kLineBytes) Lock lock;
  Guarded<uint32_t, LockKind::Ring> keepHeat;  // for the sealed zone: entries this hot or hotter move
  Guarded<uint64_t, LockKind::Ring> lastSerial;
  Relaxed<uint64_t> evictionAgeMs;  // plus one; the age of the last zone that lost live entries
};

// ---- Attachments

inline constexpr uint32_t kCounterRoom = 32;
inline constexpr uint32_t kSampleCount = 128;
inline constexpr uint32_t kTitleBytes = 64;
static_assert(kCounterCount <= kCounterRoom);

// A slot's owner holds the lock on this byte of the file, plus the slot's index: see os/liveness.h.
inline constexpr uint64_t kFirstSlotByte = 1;
// Every writable attachment holds a shared lock on this one.
inline constexpr uint64_t kPresenceByte = 0;

// Written by its owner alone, the doorbell apart.
struct Slot {
  alignas(kLineBytes) Shared<HolderId> id;  // 0 when vacant
  Shared<uint32_t> generation;              // 0 when never used
  std::atomic<uint32_t> doorbell;           // a futex, see doorbell.h
  Relaxed<uint32_t> pid;
  Relaxed<uint32_t> thread;
  Relaxed<uint64_t> attachedAtMs;

  alignas(kLineBytes) Relaxed<char> title[kTitleBytes];

  alignas(kLineBytes) std::atomic<HolderId> inside;  // the id, while the owner shares the everything lock
  Relaxed<uint32_t> awaited;                         // the lock that it sleeps on: (kind + 1) << 16 | index

  alignas(kLineBytes) Relaxed<uint64_t> counters[kCounterRoom];
  Relaxed<uint32_t> samples[kSampleCount];  // the high halves of the hashes of some recent gets
  Shared<uint64_t> writingParts;            // the id of the value whose parts it is writing
  Shared<uint64_t> hasSeatIn;               // the successor in which it has reserved this slot
  Shared<uint64_t> isLockedOutOf;           // the successor that it could not open
  Shared<uint32_t> followerGeneration;      // `generation`, unless the owner is of release 1.0
  uint32_t spare[9];
};

// Ending a fold is one store, so that a count is never lost or doubled, whoever dies or reads meanwhile.
struct FoldState {
  uint64_t turn : 48;        // its lowest bit picks the current totals
  uint64_t foldedSlot : 16;  // plus one: its counters are in the totals and not yet zeroed
};

struct Totals {
  alignas(kLineBytes) Lock lock;
  Guarded<FoldState, LockKind::Stats> state;
  alignas(kLineBytes) Relaxed<uint64_t> counters[2][kCounterRoom];
};

// ---- Named locks

// 0 is FREE. Its owner flips inUse without a lock; all other changes are made under the names lock.
struct Grant {
  uint64_t token : 61;  // unique, so it is the generation that a cached grant is checked against
  uint64_t inUse : 1;
  uint64_t revoking : 1;  // someone waits
  uint64_t offered : 1;   // handed to a waiter that has not seen it yet
};

inline constexpr uint32_t kShownNameBytes = 72;

struct alignas(kLineBytes) NamedLock {
  Shared<Grant> grant;
  Guarded<uint64_t, LockKind::Names> hash[2];  // the name's identity; hash[0] is 0 until first used
  Guarded<HolderId, LockKind::Names> owner;
  Guarded<uint32_t, LockKind::Names> holderDied;
  Guarded<uint32_t, LockKind::Names> nameBytes;
  uint32_t spare[5];
  char name[kShownNameBytes];
};

struct Waiter {
  Guarded<HolderId, LockKind::Names> holder;  // written last; 0 when unused
  Guarded<uint32_t, LockKind::Names> lock;
  Guarded<uint64_t, LockKind::Names> ticket;
};

struct alignas(kLineBytes) NameTable {
  Lock lock;
  Guarded<uint32_t, LockKind::Names> waiterTop;  // no waiter lies at or above it
  Guarded<uint64_t, LockKind::Names> lastToken;
  Guarded<uint64_t, LockKind::Names> lastTicket;
};

// ---- Tags. Their sets are in regions.h.

struct alignas(kLineBytes) TagTable {
  Lock lock;
  Shared<uint32_t> inUse;               // an entry with tags has been stored
  Guarded<Tick, LockKind::Tags> begun;  // the latest invalidation; an entry that began later needs no search
  Guarded<Tick, LockKind::Tags> finished;  // the same, once it has marked all its tags
};

// ---- Header

enum class Policy : uint32_t { S3Fifo, Fifo, None };  // None needs format 2

struct Geometry {
  uint64_t fileBytes;
  uint32_t zoneBytes;
  uint32_t zones;
  uint32_t buckets;
  uint32_t stripes;  // a power of two
  uint32_t attachments;
  uint32_t namedLocks;  // a power of two; there are as many waiters
  Policy policy;
  uint32_t spare;
};

struct HashSecret {
  uint64_t words[4];
};

// Never changes. Each process works from its own validated copy, so later damage cannot move its bounds.
struct Identity {
  uint64_t magic;
  uint32_t format;
  uint32_t spare0;
  Geometry geometry;
  HashSecret secret;
  uint64_t createdAtWallMs;
  Regions regions;
  uint64_t spare1[15];
  uint64_t checksum;
};

// Values that random damage will not hit. A segment that has been replaced by a migration is Destroyed too.
enum class State : uint32_t { Ready = 0x59444552, Switching = 0x48435753, Destroyed = 0x44414544 };
enum class Sweep : uint32_t { None = 0, Clear = 0x52414c43, RepairZones = 0x444e454d, Relink = 0x4b4e494c };
inline constexpr uint32_t kClosedCleanly = 0x4e454c43;

// The bits of Lifecycle::observers.
inline constexpr uint32_t kMarkChanges = 1;  // for a migrator
inline constexpr uint32_t kPauseShapes = 2;  // its successor cannot take them

// Written, `state` apart, by attachments as they come and go, under the presence byte: see boot.h.
struct alignas(kLineBytes) Lifecycle {
  Shared<State> state;
  Shared<uint32_t> closed;
  Shared<uint64_t> id;  // random; part of every version that callers see
  Shared<uint64_t> bootId;
  Shared<int64_t> clockOffsetMs;  // the segment's clock, less the boot clock
  Shared<int64_t> closedAtMs;
  Shared<int64_t> closedAtWallMs;
  Shared<uint32_t> observers;      // what they ask of writers
  Shared<uint32_t> recordBelow;    // which keys a recorder wants, see events.h; 0 is none
  Shared<int64_t> bootedAtWallMs;  // stands in for a boot id that is hidden; 0 from release 1.0
};

struct alignas(kLineBytes) Everything {
  Lock lock;
  Guarded<Sweep, LockKind::Everything> sweep;  // what its holder has begun
};

struct Header {
  Identity identity;
  Lifecycle lifecycle;
  Everything everything;
  Ring ring;
  NameTable names;
  Totals totals;
  ShapeTable shapes;
  TagTable tags;
  Migration migration;
  Recording recording;
  uint64_t spare[328];
};

static_assert(sizeof(Lock) == 12 && sizeof(Frame) == 4 && sizeof(Stamp) == 8 && sizeof(ValueInfo) == 8);
static_assert(sizeof(ChunkHeader) == 24 && alignof(ChunkHeader) == kUnitBytes && sizeof(Extension) == 16);
static_assert(sizeof(LoadHistory) == 32);
static_assert(sizeof(Link) == 4 && sizeof(GhostCell) == 2 && sizeof(Footer) == 4 && sizeof(Intent) == 8);
static_assert(sizeof(Stripe) == 64 && offsetof(Stripe, sequence) == 16 && offsetof(Stripe, intent) == 24);
static_assert(sizeof(Zone) == 64 && offsetof(Zone, used) == 20 && offsetof(Zone, serial) == 32);
static_assert(sizeof(Ring) == 128 && sizeof(Totals) == 576 && sizeof(NameTable) == 64);
static_assert(sizeof(TagTable) == 64 && offsetof(TagTable, begun) == 16);
static_assert(sizeof(Slot) == 1024 && offsetof(Slot, counters) == 192 && offsetof(Slot, samples) == 448);
static_assert(sizeof(NamedLock) == 128 && sizeof(Grant) == 8 && sizeof(Waiter) == 16);
static_assert(sizeof(Geometry) == 40 && sizeof(Identity) == 256 && offsetof(Identity, format) == 8);
static_assert(sizeof(Lifecycle) == 64 && offsetof(Header, lifecycle) == 256 &&
              offsetof(Lifecycle, bootId) == 16 && offsetof(Lifecycle, recordBelow) == 52);
static_assert(offsetof(Identity, regions) == 96 && offsetof(Header, shapes) == 1152);
static_assert(sizeof(Header) == kPageBytes && alignof(Header) == kLineBytes);

// Where each region starts in the file.
struct Layout {
  uint64_t slots;
  uint64_t stripes;
  uint64_t zoneTable;
  uint64_t namedLocks;
  uint64_t waiters;
  uint64_t shapeSlots;
  uint64_t shapes;
  uint64_t tags;
  uint64_t changedBuckets;
  uint64_t recording;
  uint64_t loadHints;
  uint64_t reserve;
  uint64_t buckets;
  uint64_t ghosts;
  uint64_t zones;
  uint64_t zonesEnd;
};

constexpr uint64_t roundUp(uint64_t bytes, uint64_t unit) { return (bytes + unit - 1) / unit * unit; }

constexpr Layout layoutOf(const Geometry& geometry, const Regions& regions) {
  const uint64_t ghosts = geometry.policy == Policy::S3Fifo ? geometry.buckets : 0;
  Layout at{};
  at.slots = sizeof(Header);
  at.stripes = at.slots + geometry.attachments * sizeof(Slot);
  at.zoneTable = at.stripes + geometry.stripes * sizeof(Stripe);
  at.namedLocks = at.zoneTable + geometry.zones * sizeof(Zone);
  at.waiters = at.namedLocks + geometry.namedLocks * sizeof(NamedLock);
  at.shapeSlots = roundUp(at.waiters + geometry.namedLocks * sizeof(Waiter), kLineBytes);
  at.shapes = roundUp(at.shapeSlots + regions.shapeSlots * sizeof(ShapeSlot), kLineBytes);
  at.tags = roundUp(at.shapes + regions.shapeBytes, kLineBytes);
  at.changedBuckets = at.tags + regions.tagSets * sizeof(TagSet);
  at.recording = roundUp(at.changedBuckets + regions.changedBucketBytes, kLineBytes);
  at.loadHints = roundUp(at.recording + regions.recordingBytes, kLineBytes);
  at.reserve = roundUp(at.loadHints + regions.loadHints * sizeof(LoadHint), kLineBytes);
  at.buckets = roundUp(at.reserve + regions.reserveBytes, kLineBytes);
  at.ghosts = roundUp(at.buckets + geometry.buckets * sizeof(Link), kLineBytes);
  at.zones = roundUp(at.ghosts + ghosts * sizeof(GhostCell), kPageBytes);
  at.zonesEnd = at.zones + uint64_t{geometry.zones} * geometry.zoneBytes;
  return at;
}

constexpr uint64_t identityCopyOffset(uint64_t fileBytes) { return fileBytes - sizeof(Identity); }

}  // namespace shmcache
