#include "weak_memory.h"

#include <ucontext.h>

#include <algorithm>
#include <array>
#include <unordered_map>

#include "support.h"

extern "C" void* __real_memcpy(void* to, const void* from, size_t bytes);
extern "C" void* __real_memset(void* to, int byte, size_t bytes);

namespace shmcache::test {
namespace {

constexpr size_t kMostThreads = 3;
constexpr size_t kWordBytes = 8;
constexpr uint64_t kNever = UINT64_MAX;

// For each thread, the last of its steps that happens before.
using Clock = std::array<uint64_t, kMostThreads>;

void join(Clock& clock, const Clock& other) {
  for (size_t thread = 0; thread < kMostThreads; ++thread)
    clock[thread] = std::max(clock[thread], other[thread]);
}

struct Order {
  bool acquires = false;
  bool releases = false;
  bool sequential = false;
};

// Some bytes of one aligned word.
struct Place {
  Place(const void* address, size_t bytes)
      : word(reinterpret_cast<uint64_t*>(reinterpret_cast<uintptr_t>(address) / kWordBytes * kWordBytes)),
        shift(reinterpret_cast<uintptr_t>(address) % kWordBytes * 8),
        mask(UINT64_MAX >> (64 - 8 * bytes) << shift) {}

  uint64_t in(uint64_t whole) const { return (whole & mask) >> shift; }
  void write(uint64_t value) const { *word = (*word & ~mask) | (value << shift & mask); }

  uint64_t* word;
  uint32_t shift;
  uint64_t mask;
};

struct Store {
  uint64_t word;  // all of it, as it was afterwards
  uint64_t mask;
  Clock published;  // what acquiring it brings
  Clock seenAt;     // when each thread first wrote or read it
  bool sequential;  // written or read by a seq_cst access, so no later one may see past it
};

struct Thread {
  ucontext_t context;
  Clock clock;
  Clock atReleaseFence;
  Clock forAcquireFence;
  bool running;
};

class Machine {
 public:
  Machine(std::span<std::byte> memory, Rules rules, uint64_t seed, const Threads& bodies)
      : memory_(memory), rules_(rules), random_(seed), meanTurn_(2 << random_.below(5)), bodies_(bodies) {}

  void run(void (*entry)()) {
    static char stacks[kMostThreads][256 << 10];
    for (size_t index = 0; index < bodies_.size(); ++index) {
      ucontext_t& context = threads_.at(index).context;
      getcontext(&context);
      context.uc_stack = {.ss_sp = stacks[index], .ss_flags = 0, .ss_size = sizeof stacks[index]};
      context.uc_link = &scheduler_;
      makecontext(&context, entry, 0);
      threads_[index].running = true;
    }
    while (std::any_of(threads_.begin(), threads_.end(), [](const Thread& each) { return each.running; })) {
      current_ = random_.below(bodies_.size());
      if (me().running) swapcontext(&scheduler_, &me().context);
    }
  }

  void runBody() {
    bodies_[current_]();
    me().running = false;
  }

  bool covers(const void* address) const {
    return reinterpret_cast<uintptr_t>(address) - reinterpret_cast<uintptr_t>(memory_.data()) <
           memory_.size();
  }

  Order orderOf(int asked) const {
    Order order{.acquires = asked != __ATOMIC_RELAXED && asked != __ATOMIC_RELEASE,
                .releases = asked >= __ATOMIC_RELEASE,
                .sequential = asked == __ATOMIC_SEQ_CST};
    order.acquires &= rules_ != Rules::NoAcquire;
    order.releases &= rules_ != Rules::NoRelease;
    order.sequential &= rules_ != Rules::NoSeqCst && rules_ != Rules::NoFences;
    return order;
  }

  // Goes back in the word's history for as long as a coin says so, and the model lets it.
  uint64_t load(Place place, Order order) {
    step();
    Store* store = latest(place);
    while (!isKnown(*store) && !(order.sequential && store->sequential) && random_.oneIn(2)) {
      do --store;
      while ((store->mask & place.mask) == 0);
    }
    observe(*store, order);
    return place.in(store->word);
  }

  void store(Place place, uint64_t value, Order order) {
    step();
    append(place, value, order, {});
  }

  // Reads the latest store and, if `change` gives a value, follows it at once and carries its release on.
  template <typename Change>
  uint64_t modify(Place place, Order order, Order onFailure, Change change) {
    step();
    Store& before = *latest(place);
    const uint64_t seen = place.in(before.word);
    const std::optional<uint64_t> value = change(seen);
    observe(before, value ? order : onFailure);
    if (value) append(place, *value, order, before.published);
    return seen;
  }

  void fence(int asked) {
    expect(asked != __ATOMIC_SEQ_CST, "the engine has no seq_cst fence, which this model lacks");
    if (rules_ == Rules::NoFences) return;
    if (orderOf(asked).acquires) join(me().clock, me().forAcquireFence);
    if (orderOf(asked).releases) me().atReleaseFence = me().clock;
  }

 private:
  Thread& me() { return threads_[current_]; }

  void step() {
    if (random_.oneIn(meanTurn_)) swapcontext(&me().context, &scheduler_);
    ++me().clock[current_];
  }

  // A history begins with what the word held at the start, which everyone knows.
  Store* latest(Place place) {
    std::vector<Store>& history = histories_[place.word];
    if (history.empty()) history.push_back({*place.word, UINT64_MAX, {}, {}, false});
    Store* store = &history.back();
    while ((store->mask & place.mask) == 0) --store;
    return store;
  }

  // Coherence: once a store, or a load of it, happens before us, we can see nothing older.
  bool isKnown(const Store& store) {
    for (size_t thread = 0; thread < kMostThreads; ++thread) {
      if (store.seenAt[thread] <= me().clock[thread]) return true;
    }
    return false;
  }

  void observe(Store& store, Order order) {
    store.seenAt[current_] = std::min(store.seenAt[current_], me().clock[current_]);
    store.sequential |= order.sequential;
    join(order.acquires ? me().clock : me().forAcquireFence, store.published);
  }

  void append(Place place, uint64_t value, Order order, Clock published) {
    latest(place);
    place.write(value);
    join(published, order.releases ? me().clock : me().atReleaseFence);
    Clock seenAt;
    seenAt.fill(kNever);
    seenAt[current_] = me().clock[current_];
    histories_[place.word].push_back({*place.word, place.mask, published, seenAt, order.sequential});
  }

  const std::span<std::byte> memory_;
  const Rules rules_;
  Random random_;
  const uint32_t meanTurn_;  // in steps
  const Threads& bodies_;
  std::array<Thread, kMostThreads> threads_{};
  size_t current_ = 0;
  ucontext_t scheduler_;
  std::unordered_map<uint64_t*, std::vector<Store>> histories_;
};

Machine* machine = nullptr;

bool isWeak(const void* address) { return machine != nullptr && machine->covers(address); }

template <typename Word>
Word load(const Word* address, int order) {
  return isWeak(address) ? machine->load({address, sizeof(Word)}, machine->orderOf(order)) : *address;
}

template <typename Word>
void store(Word* address, Word value, int order) {
  if (!isWeak(address)) return void(*address = value);
  machine->store({address, sizeof(Word)}, value, machine->orderOf(order));
}

template <typename Word, typename Change>
Word modify(Word* address, int order, int onFailure, Change change) {
  if (!isWeak(address)) return std::exchange(*address, change(*address).value_or(*address));
  return machine->modify({address, sizeof(Word)}, machine->orderOf(order), machine->orderOf(onFailure),
                         change);
}

// Calls `visit(offset, bytes)` for each piece that lies within one word.
template <typename Visit>
void forEachPiece(const void* start, size_t bytes, Visit visit) {
  for (size_t done = 0, piece = 0; done < bytes; done += piece) {
    piece = std::min(bytes - done, kWordBytes - (reinterpret_cast<uintptr_t>(start) + done) % kWordBytes);
    visit(done, piece);
  }
}

uint64_t readPiece(const char* from, size_t bytes) {
  uint64_t value = 0;
  if (!isWeak(from)) {
    __real_memcpy(&value, from, bytes);
    return value;
  }
  forEachPiece(from, bytes, [&](size_t at, size_t part) {
    value |= machine->load({from + at, part}, {}) << 8 * at;
  });
  return value;
}

}  // namespace

void interleave(std::span<std::byte> memory, Rules rules, uint64_t seed, const Threads& threads) {
  Machine running(memory, rules, seed, threads);
  machine = &running;
  running.run([] { machine->runBody(); });
  machine = nullptr;
}

#define SHMCACHE_ATOMICS(bits, Word)                                                                \
  Word __tsan_atomic##bits##_load(const Word* at, int order) { return load(at, order); }            \
  void __tsan_atomic##bits##_store(Word* at, Word value, int order) { store(at, value, order); }    \
  Word __tsan_atomic##bits##_exchange(Word* at, Word value, int order) {                            \
    return modify(at, order, order, [&](Word) { return std::optional(value); });                    \
  }                                                                                                 \
  Word __tsan_atomic##bits##_fetch_add(Word* at, Word amount, int order) {                          \
    return modify(at, order, order, [&](Word seen) { return std::optional<Word>(seen + amount); }); \
  }                                                                                                 \
  Word __tsan_atomic##bits##_fetch_or(Word* at, Word mask, int order) {                             \
    return modify(at, order, order, [&](Word seen) { return std::optional<Word>(seen | mask); });   \
  }                                                                                                 \
  Word __tsan_atomic##bits##_fetch_and(Word* at, Word mask, int order) {                            \
    return modify(at, order, order, [&](Word seen) { return std::optional<Word>(seen & mask); });   \
  }                                                                                                 \
  Word __tsan_atomic##bits##_compare_exchange_val(Word* at, Word wanted, Word value, int order,     \
                                                  int failure) {                                    \
    return modify(at, order, failure,                                                               \
                  [&](Word seen) { return seen == wanted ? std::optional(value) : std::nullopt; }); \
  }

extern "C" {

SHMCACHE_ATOMICS(8, uint8_t)
SHMCACHE_ATOMICS(16, uint16_t)
SHMCACHE_ATOMICS(32, uint32_t)
SHMCACHE_ATOMICS(64, uint64_t)

void __tsan_init() {}

void __tsan_atomic_thread_fence(int order) {
  if (machine != nullptr) machine->fence(order);
}

void* __wrap_memcpy(char* to, const char* from, size_t bytes) {
  if (!isWeak(to) && !isWeak(from)) return __real_memcpy(to, from, bytes);
  forEachPiece(isWeak(to) ? to : from, bytes, [&](size_t at, size_t piece) {
    const uint64_t value = readPiece(from + at, piece);
    isWeak(to) ? machine->store({to + at, piece}, value, {}) : void(__real_memcpy(to + at, &value, piece));
  });
  return to;
}

void* __wrap_memset(char* to, int byte, size_t bytes) {
  if (!isWeak(to)) return __real_memset(to, byte, bytes);
  const uint64_t value = 0x0101010101010101u * static_cast<uint8_t>(byte);
  forEachPiece(to, bytes, [&](size_t at, size_t piece) { machine->store({to + at, piece}, value, {}); });
  return to;
}

}  // extern "C"

}  // namespace shmcache::test
