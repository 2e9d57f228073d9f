#include "engine/table/lease.h"

#include <cmath>
#include <optional>
#include <string>

#include "engine/table/edit.h"
#include "engine/table/large_value.h"
#include "engine/table/load_hints.h"
#include "engine/table/write.h"

namespace shmcache {
namespace {

// A holder ends its own load at the deadline. Others step in only for one that is stopped or stuck.
constexpr int64_t kOverdueAfterMs = 250;
// Many times the longest pause between a waiter's looks.
constexpr int64_t kHistoryLastsMs = 5000;
// Twice that pause. An awaited result that lives less is kept this long for its waiters, and no load starts
// meanwhile. Otherwise a process that keeps asking would replace each result before they look.
constexpr int64_t kKeptForWaitersMs = 50;
constexpr size_t kMaxFailureBytes = 3072;

// Rounded up, so that no deadline comes early.
Delay delayBetween(uint64_t expiresAtMs, uint64_t atMs) {
  const double ms = static_cast<double>(std::max<int64_t>(atMs - expiresAtMs, 1));
  const float nearest = static_cast<float>(ms);
  return std::bit_cast<Delay>(nearest < ms ? std::nextafter(nearest, INFINITY) : nearest);
}

Delay delayUntil(const Chunk& chunk, uint64_t atMs) { return delayBetween(chunk.info().expiresAtMs, atMs); }

bool hasPassed(const Attachment& self, const Chunk& chunk, Delay delay) {
  const int64_t sinceExpiryMs = self.nowMs() - chunk.info().expiresAtMs;
  return !(static_cast<double>(sinceExpiryMs) < std::bit_cast<float>(delay));  // damage may have left a NaN
}

uint64_t latestIn(const LoadHistory& history) {
  return std::max({history.notFound, history.notStored, history.failed[0], history.failed[1]});
}

// Only damage names a lease as late as the placeholder's own version. It would answer every waiter to come.
LoadHistory historyIn(std::string_view placeholderValue, uint64_t version) {
  if (placeholderValue.size() < sizeof(LoadHistory)) return {};
  const auto history = loadUnaligned<LoadHistory>(placeholderValue.data());
  return latestIn(history) < version ? history : LoadHistory{};
}

std::string_view failureIn(std::string_view placeholderValue) {
  return placeholderValue.substr(std::min(placeholderValue.size(), sizeof(LoadHistory)));
}

// One consistent look at a key and its lease.
struct LeaseView {
  LeaseView() = default;
  LeaseView(const Attachment& self, const Chunk& chunk, Scratch& copy, uint64_t sequence)
      : result(readChunk(self, chunk, &copy, sequence)), lease(chunk.lease()) {}

  bool loading() const { return result.state == EntryState::Loading; }
  std::string_view placeholderValue() const { return loading() ? result.value : std::string_view(); }
  uint64_t version() const { return result.chunk.stamp().version; }
  LoadHistory history() const { return historyIn(placeholderValue(), version()); }
  Claim as(Claim::Outcome outcome) const {
    return {outcome, version(), result, history(), failureIn(placeholderValue())};
  }

  ReadResult result;
  Lease lease;
};

bool isOverdue(const Attachment& self, const LeaseView& view) {
  const Chunk& chunk = view.result.chunk;
  if (view.loading()) return chunk.info().expiresAtMs != 0 && chunk.info().expiresAtMs <= self.nowMs();
  return self.segment().format() >= 2 && view.lease.deadline != 0 &&
         hasPassed(self, chunk, view.lease.deadline);
}

bool isPaused(const Attachment& self, const LeaseView& view) {
  return view.lease.word & kRetryLater && !hasPassed(self, view.result.chunk, view.lease.word & ~kRetryLater);
}

// With a stale period, the pause is that of a failed refresh. Damage must not stretch it.
bool isKeptForWaiters(const Attachment& self, const LeaseView& view) {
  return view.result.state == EntryState::Expired && view.result.staleMs == 0 && !view.result.invalidated &&
         isPaused(self, view) && self.nowMs() < view.result.chunk.info().expiresAtMs + kKeptForWaitersMs;
}

// Empty when the lease is to be had.
std::optional<Claim::Outcome> whyNotGranted(const Attachment& self, const LeaseView& view,
                                            const ClaimTerms& terms) {
  if (view.result.live()) return Claim::Outcome::Live;
  if (latestIn(view.history()) > terms.seenThroughLease) return Claim::Outcome::Ended;
  if (view.result.state == EntryState::Stale && isPaused(self, view)) return Claim::Outcome::RetryLater;
  if (isKeptForWaiters(self, view)) {
    return view.version() > terms.seenThroughLease ? Claim::Outcome::KeptForWaiter
                                                   : Claim::Outcome::RetryLater;
  }
  const HolderId holder = view.lease.holder();
  if (self.isAlive(holder)) {
    if (holder == self.id()) return Claim::Outcome::HeldBySelf;
    if (!isOverdue(self, view)) return Claim::Outcome::HeldByOther;
  }
  if (view.result.state == EntryState::Absent && !terms.mayTakeRoom) return Claim::Outcome::NoRoom;
  return std::nullopt;
}

// The holder leaves a history only for a load that someone has waited for.
bool isFirstWaiter(const LeaseView& view, Claim::Outcome outcome) {
  return outcome == Claim::Outcome::HeldByOther && view.loading() && view.result.chunk.stamp().heat == 0;
}

void takeLease(Edit& entry, const LeaseView& view, int64_t loadTimeoutMs) {
  const Attachment& self = entry.bucket().self();
  const uint64_t overdueAtMs = loadTimeoutMs == 0 ? 0 : expiryAfter(self, loadTimeoutMs + kOverdueAfterMs);
  if (view.result.state == EntryState::Stale) {
    const Chunk chunk = adoptStaleness(entry.bucket(), entry.key(), entry.chunk());
    const Delay deadline = overdueAtMs == 0 ? 0 : delayUntil(chunk, overdueAtMs);
    return changeLease(entry.bucket(), entry.key(), chunk, {self.id(), deadline});
  }
  // Over another placeholder this is an overwrite in place, which raises the heat: its waiters stay known.
  entry.store({.type = ValueType::Placeholder,
               .value = view.placeholderValue(),
               .expiresAtMs = overdueAtMs,
               .lease = {self.id()}});
}

Claim findOrTake(Attachment& self, const Key& key, Scratch& copy, const ClaimTerms& terms) {
  // Those who wait, or are served stale values, come here again and again, and take no lock.
  self.beginCall();
  LeaseView seen;
  readConsistently(self, key.stripe, [&](uint64_t sequence) {
    seen = LeaseView(self, find(self.segment(), key).chunk, copy, sequence);
  });
  if (const std::optional<Claim::Outcome> outcome = whyNotGranted(self, seen, terms)) {
    if (self.readOnly() || !isFirstWaiter(seen, *outcome)) return seen.as(*outcome);
  }

  return edit(self, key, [&](Edit& entry) {
    const LeaseView view(self, entry.chunk(), copy, entry.bucket().stripe().sequence.get());
    if (const std::optional<Claim::Outcome> outcome = whyNotGranted(self, view, terms)) {
      if (isFirstWaiter(view, *outcome)) raiseHeat(entry.bucket(), entry.chunk());
      return view.as(*outcome);
    }
    hintAtLoad(self, key);
    takeLease(entry, view, terms.loadTimeoutMs);
    Claim granted = view.as(Claim::Outcome::Granted);
    granted.lease = find(self.segment(), key).chunk.stamp().version;
    return granted;
  });
}

// Any live value will do for a live one, and any stale for a stale. An expired one was kept for this caller.
bool canStandFor(const ReadResult& now, const ReadResult& before) {
  return now.state == before.state && (hasValue(now.state) || !now.invalidated) &&
         (hasValue(now.state) || now.chunk.stamp().version == before.chunk.stamp().version);
}

bool holdsLease(const Edit& entry, uint64_t lease) {
  const Chunk& chunk = entry.chunk();
  return chunk && chunk.stamp().version == lease && chunk.lease().holder() == entry.bucket().self().id();
}

Content keptForWaiters(const Edit& entry, Content content) {
  const bool awaited = entry.state() == EntryState::Loading && entry.chunk().stamp().heat != 0;
  if (!awaited || content.expiresAtMs == 0 || content.staleMs != 0) return content;
  const uint64_t untilMs = expiryAfter(entry.bucket().self(), kKeptForWaitersMs);
  if (content.expiresAtMs < untilMs)
    content.lease = {kRetryLater | delayBetween(content.expiresAtMs, untilMs)};
  return content;
}

// The placeholder's value once this load's end is added.
std::string historyAfter(std::string_view before, uint64_t lease, const LoadEnd& end) {
  LoadHistory history = historyIn(before, lease);
  std::string_view failure = failureIn(before);
  if (end.reason == LoadEnd::Reason::NotFound) history.notFound = lease;
  if (end.reason == LoadEnd::Reason::NotStored) history.notStored = lease;
  if (end.reason == LoadEnd::Reason::Failed) {
    history.failed[1] = std::exchange(history.failed[0], lease);
    failure = end.failure;
  }
  std::string after(reinterpret_cast<const char*>(&history), sizeof history);
  return after.append(failure.substr(0, kMaxFailureBytes));
}

void recordEnd(Edit& entry, uint64_t lease, const LoadEnd& end) {
  const Attachment& self = entry.bucket().self();
  const Chunk& chunk = entry.chunk();
  if (entry.state() == EntryState::Stale) {
    if (end.reason == LoadEnd::Reason::NotFound || end.reason == LoadEnd::Reason::NotStored)
      return entry.erase();
    const bool pauses = end.reason == LoadEnd::Reason::Failed && end.retryAfterMs > 0;
    const uint32_t word = pauses ? kRetryLater | delayUntil(chunk, expiryAfter(self, end.retryAfterMs)) : 0;
    return changeLease(entry.bucket(), entry.key(), chunk, {word});
  }
  // An entry that stopped being stale during its refresh may have waiters, and its heat does not tell.
  const bool placeholder = entry.state() == EntryState::Loading;
  if (placeholder && chunk.stamp().heat == 0) return entry.erase();
  const std::string history = historyAfter(placeholder ? chunk.value() : std::string_view(), lease, end);
  entry.store({ValueType::Placeholder, history, expiryAfter(self, kHistoryLastsMs)});
}

}  // namespace

Claim claimLease(Attachment& self, const Key& key, Scratch& copy, const ClaimTerms& terms) {
  Claim claim = findOrTake(self, key, copy, terms);
  // Parts are copied under no lock, so the key may have changed by then.
  while (claim.hasValue() && claim.result.chunk.type() == ValueType::Parted) {
    const ReadResult head =
        std::exchange(claim.result, peekInParts(self, key, &copy, kNoVersion, CopyWhen::EvenExpired));
    if (claim.outcome != Claim::Outcome::Granted && !canStandFor(claim.result, head))
      claim = findOrTake(self, key, copy, terms);
  }
  self.count(Counter::loads, claim.outcome == Claim::Outcome::Granted);
  self.count(Counter::staleHits, claim.result.state == EntryState::Stale);
  return claim;
}

bool storeLoaded(Attachment& self, const Key& key, uint64_t lease, const Content& content) {
  if (needsParts(self.segment(), key, content)) {
    return storeInParts(self, key, content, [&](const Edit& entry, Content& head) {
      head = keptForWaiters(entry, head);
      return holdsLease(entry, lease);
    });
  }
  return edit(self, key, [&](Edit& entry) {
    if (!holdsLease(entry, lease)) return false;
    entry.store(keptForWaiters(entry, content));
    return true;
  });
}

bool endLoad(Attachment& self, const Key& key, uint64_t lease, const LoadEnd& end) {
  const auto endBy = [&](auto change) {
    return edit(self, key, [&](Edit& entry) {
      if (!holdsLease(entry, lease)) return false;
      change(entry);
      return true;
    });
  };
  try {
    return endBy([&](Edit& entry) { recordEnd(entry, lease, end); });
  } catch (const Fault& fault) {
    if (fault.code != FaultCode::FullOfLeases && fault.code != FaultCode::Full) throw;
    return endBy([](const Edit& entry) { entry.erase(); });  // the waiters then load for themselves
  }
}

}  // namespace shmcache
