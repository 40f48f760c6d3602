// Recovery and client reads, over several stripes as in an OSD.

#include <malloc.h>

#include <future>
#include <random>

#include "striping.h"

namespace reknit_ceph {
namespace {

constexpr char ALWAYS[] = " cheap_repair=always";

// An object of three stripes, as a pool stores it.
class Stored {
 public:
  Stored(const std::string &plugin, const std::string &keys)
      : keys_(keys),
        code_(load(plugin, keys)),
        all_(first_shards(code_->get_chunk_count())),
        chunk_len_(code_->get_chunk_size(1)),
        object_(random_bytes(3 * k() * chunk_len_)),
        shards_(write_object(code_, chunk_len_, object_)) {}

  unsigned k() const { return code_->get_data_chunk_count(); }
  const Shards &all() const { return all_; }

  Reads plan(const Shards &wanted, const Shards &available) const {
    std::string subject = keys_ + ", wanted";
    for (const int shard : wanted) subject += " " + std::to_string(shard);
    subject += ", available";
    for (const int shard : available) subject += " " + std::to_string(shard);
    working_on(subject);

    Reads reads;
    EXPECT(code_->minimum_to_decode(wanted, available, &reads) == 0);
    for (const auto &[helper, runs] : reads) EXPECT(available.count(helper));
    return reads;
  }

  // In shards.
  double traffic(const Shards &wanted, const Shards &available) const {
    double sub_chunks = 0;
    for (const auto &[helper, runs] : plan(wanted, available)) {
      for (const auto &[first, count] : runs) sub_chunks += count;
    }
    return sub_chunks / code_->get_sub_chunk_count();
  }

  bool recovers(const Shards &wanted, const Shards &available) {
    Chunks expected;
    for (const int shard : wanted) expected[shard] = shards_.at(shard);
    return rebuild_shards(code_, chunk_len_, replies(wanted, available), wanted) == expected;
  }

  bool serves_a_client(const Shards &available) {
    return read_object(code_, chunk_len_, replies(first_shards(k()), available)) == object_;
  }

 private:
  Chunks replies(const Shards &wanted, const Shards &available) const {
    return fetch(code_, shards_, plan(wanted, available), chunk_len_);
  }

  std::string keys_;
  Code code_;
  Shards all_;
  unsigned chunk_len_;
  Bytes object_;
  Chunks shards_;
};

std::vector<Shards> subsets(const Shards &shards, size_t most) {
  std::vector<Shards> found(1);
  for (const int shard : shards) {
    for (size_t i = found.size(); i-- > 0;) {
      if (found[i].size() == most) continue;
      found.push_back(found[i]);
      found.back().insert(shard);
    }
  }
  return found;
}

size_t heap_in_use() {
  const struct mallinfo2 heap = mallinfo2();
  return heap.uordblks + heap.hblkhd;
}

}  // namespace

CASE(every_tolerated_loss_is_recovered_and_read) {
  for (const std::string keys :
       {"k=4 m=2", "k=5 m=3", "k=4 m=3 d=5", "k=4 m=4 d=5", "k=4 m=4 d=6 scalar_mds=isa", "k=2 m=4",
        "k=3 m=1", "code=rs k=4 m=3", "code=zigzag k=4 m=2", "code=zigzag k=3 m=3",
        "code=zigzag k=3 m=3 repair=all", "code=zigzag k=2 m=4 d=3", "code=zigzag k=3 m=3 d=4"}) {
    Stored stored("reknit", keys + ALWAYS);
    for (const Shards &down : subsets(stored.all(), stored.all().size() - stored.k())) {
      const Shards available = without(stored.all(), down);
      EXPECT(stored.serves_a_client(available));
      for (Shards wanted : subsets(down, down.size())) {
        if (!wanted.empty()) EXPECT(stored.recovers(wanted, available));
        EXPECT(stored.traffic(wanted, available) <= stored.k());
        // Backfill also wants shards that have merely moved.
        wanted.insert(*available.rbegin());
        EXPECT(stored.recovers(wanted, available));
      }
    }
  }
}

CASE(recovery_reads_what_the_code_promises) {
  const struct {
    std::string keys;
    Shards lost, also_down;
    double traffic;
  } repairs[] = {
      {"k=4 m=2", {1}, {}, 2.5},
      {"k=10 m=4", {0}, {}, 3.25},
      {"k=10 m=4", {13}, {}, 3.25},
      {"k=10 m=4", {0, 1}, {}, 6},
      {"k=10 m=4", {0}, {5}, 10},
      {"k=4 m=3 d=5", {0}, {2}, 2.5},
      {"k=4 m=3 d=5", {0}, {1}, 4},
      {"code=rs k=10 m=4", {0}, {}, 10},
      {"code=zigzag k=4 m=2", {0}, {}, 2.5},
      {"code=zigzag k=4 m=2", {5}, {}, 4},
      {"code=zigzag k=4 m=2 repair=all", {5}, {}, 2.5},
      {"code=zigzag k=3 m=3 d=4", {0}, {1}, 2},
  };
  for (const auto &[keys, lost, also_down, traffic] : repairs) {
    Stored stored("reknit", keys + ALWAYS);
    const Shards available = without(without(stored.all(), lost), also_down);
    EXPECT(stored.traffic(lost, available) == traffic);
    EXPECT(stored.recovers(lost, available));
  }
}

CASE(the_profile_says_which_repairs_are_cheap) {
  const std::vector<Shards> losses{{0}, {9}, {10}, {0, 1}, {8, 9}, {10, 11}};
  const std::vector<double> always{3.25, 3.25, 3.25, 6, 6, 6}, parity{10, 10, 3.25, 10, 10, 6};
  for (const auto &[when, traffic] : std::map<std::string, std::vector<double>>{
           {"always", always},
           {"parity", parity},
           {"never", std::vector<double>(losses.size(), 10)},
           {"", CEPH_INTERFACE >= 20 ? parity : always},
       }) {
    Stored stored("reknit", "k=10 m=4 cheap_repair=" + when);
    for (size_t i = 0; i < losses.size(); i++) {
      const Shards available = without(stored.all(), losses[i]);
      EXPECT(stored.traffic(losses[i], available) == traffic[i]);
      EXPECT(stored.recovers(losses[i], available));
    }
  }
}

// Where the shards that do not help fill a column of the grid, Ceph's clay reports success and
// returns wrong bytes. That of Ceph 20 reads whole chunks instead.
CASE(repairs_that_clay_gets_wrong_are_right) {
  for (const std::string keys : {"k=4 m=4 d=5", "k=8 m=4 d=9", "k=10 m=4 d=11"}) {
    Stored ours("reknit", keys + ALWAYS), theirs("clay", keys);
    for (const int lost : ours.all()) {
      const Shards survivors = without(ours.all(), {lost});
      EXPECT(ours.recovers({lost}, survivors));
      if (CEPH_INTERFACE >= 20) {
        EXPECT(theirs.traffic({lost}, survivors) == theirs.k());
      } else {
        EXPECT(ours.plan({lost}, survivors) == theirs.plan({lost}, survivors));
        EXPECT(!theirs.recovers({lost}, survivors));
      }
    }
  }
}

// There are more patterns than the cache holds, so plans are evicted while others run them.
CASE(threads_share_one_instance) {
  Stored shared("reknit", "k=10 m=4 d=12 cheap_repair=always");
  std::vector<std::future<void>> threads;
  for (unsigned seed = 0; seed < 8; seed++) {
    threads.push_back(std::async(std::launch::async, [&shared, seed] {
      std::mt19937 random(seed);
      const auto any_shard = [&] { return int(random() % shared.all().size()); };
      for (int round = 0; round < 40; round++) {
        const Shards lost{any_shard()};
        const Shards available = without(without(shared.all(), lost), {any_shard()});
        EXPECT(shared.recovers(lost, available) && shared.serves_a_client(available));
        EXPECT(Stored("reknit", "k=4 m=2").recovers({0}, {1, 2, 3, 4, 5}));
      }
    }));
  }
  for (auto &thread : threads) thread.get();
}

CASE(the_plan_cache_is_bounded) {
  Stored stored("reknit", "k=10 m=4 d=11 cheap_repair=always");
  const size_t at_start = heap_in_use();
  for (const Shards &down : subsets(stored.all(), 3)) {
    for (const int lost : down) stored.plan({lost}, without(stored.all(), down));
  }
  // The engine keeps up to 32 MiB, and the plugin a few more. All of these plans take over 60.
  EXPECT(heap_in_use() < at_start + (40 << 20));
}

CASE(placement_groups_share_their_plans) {
  const std::string keys = "k=10 m=4 cheap_repair=always";
  Stored first("reknit", keys);
  const Shards survivors = without(first.all(), {0});
  first.plan({0}, survivors);
  const size_t with_one_instance = heap_in_use();
  std::vector<Code> placement_groups(200);
  for (Code &code : placement_groups) {
    Reads reads;
    code = load("reknit", keys);
    EXPECT(code->minimum_to_decode({0}, survivors, &reads) == 0);
  }
  EXPECT(heap_in_use() < with_one_instance + (1 << 20));
}

}  // namespace reknit_ceph
