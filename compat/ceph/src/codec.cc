#include "codec.h"

#include <algorithm>

#include "failure.h"

namespace reknit_ceph {
namespace {

// A plan's size grows with the sub-chunks of a stripe, so the cache is bounded in those.
constexpr size_t CACHED_SUB_CHUNKS = 1 << 18;
// One repair may take two entries: for the available shards, and for the helpers alone.
constexpr size_t LEAST_CACHED_PLANS = 4;
constexpr size_t MOST_CACHED_PLANS = 1024;

Reads reads_of(const reknit_plan *plan, size_t sub_chunks) {
  // In a shard with one byte for each sub-chunk, byte ranges are sub-chunk ranges.
  size_t count = 0;
  check(reknit_plan_reads(plan, sub_chunks, nullptr, 0, &count));
  std::vector<reknit_read> ranges(count);
  check(reknit_plan_reads(plan, sub_chunks, ranges.data(), count, &count));
  Reads reads;
  for (const reknit_read &range : ranges) reads[range.shard].emplace_back(range.offset, range.len);
  return reads;
}

bool is_even_and_below(const Reads &reads, size_t limit) {
  std::set<size_t> amounts;
  for (const auto &[helper, runs] : reads) {
    size_t amount = 0;
    for (const auto &[first, count] : runs) amount += count;
    amounts.insert(amount);
  }
  return amounts.size() == 1 && *amounts.begin() * reads.size() < limit;
}

}  // namespace

Codec::Codec(const std::string &profile) {
  reknit_code *code = nullptr;
  check(reknit_code_new(profile.c_str(), &code));
  code_.reset(code);
}

std::shared_ptr<const Repair> Codec::find_repair(const Shards &wanted, const Shards &available) {
  // A wanted chunk that is available is read whole, so the others must be. Before Ceph 20 this also
  // covers client reads, which want every data chunk and cannot take parts.
  const bool wants_available =
      std::any_of(wanted.begin(), wanted.end(), [&](int shard) { return available.count(shard); });
  if (wants_available || sub_chunks() == 1 || available.size() <= data_shards()) return nullptr;
  return cached_repair({wanted.begin(), wanted.end()}, {available.begin(), available.end()});
}

std::shared_ptr<const Repair> Codec::cached_repair(const ShardList &lost,
                                                   const ShardList &available) {
  // Planning takes milliseconds, and holds up only the placement groups that need the same plan.
  return cache_entry(lost, available)->get([&] { return plan_repair(lost, available); });
}

std::shared_ptr<Codec::LazyRepair> Codec::cache_entry(const ShardList &lost,
                                                      const ShardList &available) {
  const std::lock_guard lock(cache_mutex_);
  Cached &cached = cache_[{lost, available}];
  if (!cached.repair) cached.repair = std::make_shared<LazyRepair>();
  cached.last_use = ++uses_;
  if (cache_.size() > cache_capacity()) {
    cache_.erase(std::min_element(cache_.begin(), cache_.end(), [](const auto &a, const auto &b) {
      return a.second.last_use < b.second.last_use;
    }));
  }
  return cached.repair;
}

std::shared_ptr<const Repair> Codec::plan_repair(const ShardList &lost,
                                                 const ShardList &available) {
  const auto repair = std::make_shared<Repair>();
  reknit_plan *plan = nullptr;
  check(reknit_plan_repair(code(), lost.data(), lost.size(), available.data(), available.size(),
                           &plan));
  repair->plan.reset(plan);
  repair->reads = reads_of(plan, sub_chunks());
  if (!is_even_and_below(repair->reads, size_t{data_shards()} * sub_chunks())) return nullptr;

  ShardList helpers;
  for (const auto &[helper, runs] : repair->reads) helpers.push_back(helper);
  // Promise the very plan that will be found when the helpers have answered.
  return helpers == available ? repair : cached_repair(lost, helpers);
}

size_t Codec::cache_capacity() const {
  return std::clamp(CACHED_SUB_CHUNKS / (size_t{shards()} * sub_chunks()), LEAST_CACHED_PLANS,
                    MOST_CACHED_PLANS);
}

std::shared_ptr<Codec> SharedCodecs::get(const std::string &profile) {
  const auto shared = entry(profile);
  // The result points to the codec, and keeps its entry alive.
  return {shared, shared->get([&] { return std::make_unique<Codec>(profile); }).get()};
}

std::shared_ptr<SharedCodecs::LazyCodec> SharedCodecs::entry(const std::string &profile) {
  const std::lock_guard lock(mutex_);
  for (auto known = codecs_.begin(); known != codecs_.end();) {
    known = known->second.expired() ? codecs_.erase(known) : std::next(known);
  }
  auto shared = codecs_[profile].lock();
  if (!shared) codecs_[profile] = shared = std::make_shared<LazyCodec>();
  return shared;
}

}  // namespace reknit_ceph
