#include "erasure_code.h"

#include <algorithm>

#include "buffers.h"

namespace reknit_ceph {
namespace {

// Ceph's clay pads each sub-chunk to a multiple of this, and a pool's layout depends on it.
constexpr uint64_t SUB_CHUNK_UNIT = 32;

int shard_of(int shard) { return shard; }

template <typename Value>
int shard_of(const std::pair<const int, Value> &entry) {
  return entry.first;
}

void require_buffer(const Chunks &stripe, int shard) {
  if (!stripe.count(shard)) throw Failure("chunk " + std::to_string(shard) + " has no buffer");
}

void hand_over(const Shards &wanted, Chunks &made, Chunks &outputs) {
  for (const int shard : wanted) outputs[shard] = std::move(made.at(shard));
}

}  // namespace

int ErasureCode::init(Profile &profile, std::ostream *complaints) {
  return guarded(complaints, [&] {
    Profile completed = profile;
    const CheapRepair cheap_repair = cheap_repair_of(profile);
    codec_ = codecs_.get(translate_profile(plugin_name_, completed));
    cheap_repair_ = cheap_repair;
    profile = profile_ = completed;
    return 0;
  });
}

// A rule records the pool's width in a field that no exported function sets. Ceph's jerasure,
// which every daemon preloads, writes the same rule as its clay does.
int ErasureCode::create_rule(const std::string &name, CrushWrapper &crush,
                             std::ostream *complaints) const {
  return guarded(complaints, [&] {
    Profile placement{{"technique", "reed_sol_van"}};
    // Ceph 19 has more keys for placement than 16, such as crush-osds-per-failure-domain.
    for (const auto &[key, value] : profile_) {
      if (key == "k" || key == "m" || key.rfind("crush-", 0) == 0) placement[key] = value;
    }
    std::shared_ptr<ceph::ErasureCodeInterface> jerasure;
    const int status = ceph::ErasureCodePluginRegistry::singleton.factory(
        "jerasure", directory_, placement, &jerasure, complaints);
    return status < 0 ? status : jerasure->create_rule(name, crush, complaints);
  });
}

unsigned ErasureCode::get_chunk_size(unsigned stripe_len) const {
  const uint64_t chunk_unit = SUB_CHUNK_UNIT * codec_->sub_chunks();
  const uint64_t stripe_unit = chunk_unit * codec_->data_shards();
  return (stripe_len + stripe_unit - 1) / stripe_unit * chunk_unit;
}

int ErasureCode::minimum_to_decode(const Shards &wanted, const Shards &available, Reads *reads) {
  return guarded(nullptr, [&] {
    check_shards(wanted);
    check_shards(available);
    const auto repair =
        may_repair_cheaply(wanted) ? codec_->find_repair(wanted, available) : nullptr;
    if (repair) {
      *reads = repair->reads;
      return 0;
    }
    Shards chosen;
    const int status = choose_whole(wanted, {available.begin(), available.end()}, &chosen);
    if (status < 0) return status;
    reads->clear();
    for (const int shard : chosen) (*reads)[shard] = {{0, get_sub_chunk_count()}};
    return 0;
  });
}

int ErasureCode::minimum_to_decode_with_cost(const Shards &wanted, const std::map<int, int> &costs,
                                             Shards *chosen) {
  return guarded(nullptr, [&] {
    check_shards(wanted);
    check_shards(costs);
    std::vector<int> by_cost;
    for (const auto &[shard, cost] : costs) by_cost.push_back(shard);
    std::stable_sort(by_cost.begin(), by_cost.end(),
                     [&](int a, int b) { return costs.at(a) < costs.at(b); });
    return choose_whole(wanted, std::move(by_cost), chosen);
  });
}

int ErasureCode::encode(const Shards &wanted, const Bytes &stripe, Chunks *encoded) {
  return guarded(nullptr, [&] {
    check_shards(wanted);
    const unsigned len = get_chunk_size(stripe.length());
    Chunks chunks;
    for (unsigned shard = 0; shard < codec_->shards(); shard++) {
      if (shard < codec_->data_shards()) {
        chunks[shard] = contiguous_slice(stripe, size_t{shard} * len, len);
      } else if (wanted.count(shard)) {
        chunks[shard] = allocate(len);
      }
    }
    fill_parity(chunks);
    hand_over(wanted, chunks, *encoded);
    return 0;
  });
}

int ErasureCode::encode_chunks(const Shards &wanted, Chunks *stripe) {
  return guarded(nullptr, [&] {
    check_shards(*stripe);
    for (const int shard : wanted) require_buffer(*stripe, shard);
    fill_parity(*stripe);
    return 0;
  });
}

int ErasureCode::decode(const Shards &wanted, const Chunks &given, Chunks *decoded, int chunk_len) {
  return guarded(nullptr, [&] {
    check_shards(wanted);
    check_shards(given);
    // Only its length tells a helper's ranges from a whole chunk. A chunk_len of 0 means whole.
    Shards helpers;
    for (const auto &[shard, chunk] : given) {
      if (int64_t{chunk.length()} < chunk_len) helpers.insert(shard);
    }
    Chunks chunks =
        helpers.empty() ? decode_whole(wanted, given) : repair(wanted, helpers, given, chunk_len);
    hand_over(wanted, chunks, *decoded);
    return 0;
  });
}

int ErasureCode::decode_chunks(const Shards &wanted, const Chunks &given, Chunks *stripe) {
  return guarded(nullptr, [&] {
    check_shards(given);
    check_shards(*stripe);
    for (const int shard : wanted) require_buffer(*stripe, shard);
    fill_missing(given, *stripe);
    return 0;
  });
}

int ErasureCode::decode_concat(const Shards &wanted, const Chunks &given, Bytes *data) {
  return guarded(nullptr, [&] {
    check_shards(wanted);
    check_shards(given);
    const Shards wanted_data(wanted.begin(), wanted.lower_bound(codec_->data_shards()));
    for (auto &[shard, chunk] : decode_whole(wanted_data, given)) data->claim_append(chunk);
    return 0;
  });
}

int ErasureCode::decode_concat(const Chunks &given, Bytes *stripe) {
  return guarded(nullptr, [&] {
    Shards all_data;
    for (unsigned shard = 0; shard < codec_->data_shards(); shard++) all_data.insert(shard);
    return decode_concat(all_data, given, stripe);
  });
}

template <typename Container>
void ErasureCode::check_shards(const Container &shards) const {
  for (const auto &entry : shards) {
    if (const int shard = shard_of(entry); shard < 0 || shard >= int(codec_->shards())) {
      throw Failure("there is no chunk " + std::to_string(shard) + " in a stripe of " +
                    std::to_string(codec_->shards()));
    }
  }
}

bool ErasureCode::may_repair_cheaply(const Shards &wanted) const {
  const bool wants_parity = wanted.lower_bound(codec_->data_shards()) != wanted.end();
  return cheap_repair_ == CheapRepair::Always ||
         (cheap_repair_ == CheapRepair::Parity && wants_parity);
}

// Too few chunks is no failure to report: that is how an OSD asks whether it has enough yet.
int ErasureCode::choose_whole(const Shards &wanted, std::vector<int> by_preference,
                              Shards *chosen) const {
  const auto first = by_preference.begin();
  const auto unwanted = std::stable_partition(first, by_preference.end(),
                                              [&](int shard) { return wanted.count(shard); });
  const size_t count =
      size_t(unwanted - first) == wanted.size() ? wanted.size() : codec_->data_shards();
  if (by_preference.size() < count) return -EIO;
  *chosen = Shards(first, first + count);
  return 0;
}

void ErasureCode::fill_parity(Chunks &stripe) const {
  const int k = codec_->data_shards();
  Arguments arguments(codec_->shards());
  for (int shard = 0; shard < k; shard++) require_buffer(stripe, shard);
  for (auto &[shard, chunk] : stripe) {
    shard < k ? arguments.read(shard, chunk) : arguments.write(shard, chunk);
  }
  check(reknit_encode(codec_->code(), arguments.inputs(), k, arguments.outputs() + k,
                      get_coding_chunk_count(), nullptr));
}

void ErasureCode::fill_missing(const Chunks &given, Chunks &stripe) const {
  // A spare chunk can make the decode cheaper, but is not worth a copy.
  size_t offered = std::count_if(given.begin(), given.end(),
                                 [](const auto &entry) { return entry.second.is_contiguous(); });
  Arguments arguments(codec_->shards());
  for (const auto &[shard, chunk] : given) {
    if (chunk.is_contiguous() || offered++ < codec_->data_shards()) arguments.read(shard, chunk);
  }
  for (auto &[shard, chunk] : stripe) {
    if (!given.count(shard)) arguments.write(shard, chunk);
  }
  check(reknit_decode(codec_->code(), arguments.inputs(), arguments.outputs(), codec_->shards(),
                      nullptr));
}

Chunks ErasureCode::decode_whole(const Shards &wanted, const Chunks &given) const {
  const unsigned len = given.empty() ? 0 : given.begin()->second.length();
  for (const auto &[shard, chunk] : given) {
    if (chunk.length() != len) {
      throw Failure("chunk " + std::to_string(shard) + " has " + std::to_string(chunk.length()) +
                    " bytes, but the first has " + std::to_string(len));
    }
  }
  Chunks chunks;
  bool any_missing = false;
  for (const int shard : wanted) {
    const auto found = given.find(shard);
    any_missing |= found == given.end();
    chunks[shard] = found == given.end() ? allocate(len) : found->second;
  }
  if (any_missing) fill_missing(given, chunks);
  return chunks;
}

Chunks ErasureCode::repair(const Shards &lost, const Shards &helpers, const Chunks &given,
                           unsigned chunk_len) const {
  // With any other helpers, there is no telling which sub-chunks they sent.
  const auto repair = codec_->find_repair(lost, helpers);
  if (!repair || repair->reads.size() != helpers.size()) {
    throw Failure(std::to_string(helpers.size()) + " chunks are shorter than " +
                      std::to_string(chunk_len) +
                      " bytes, but they are not the helpers that minimum_to_decode names",
                  EIO);
  }
  Arguments arguments(codec_->shards());
  Chunks rebuilt;
  for (const int shard : helpers) arguments.read(shard, given.at(shard));
  for (const int shard : lost) arguments.write(shard, rebuilt[shard] = allocate(chunk_len));
  check(reknit_repair(repair->plan.get(), arguments.inputs(), arguments.outputs(), codec_->shards(),
                      nullptr));
  return rebuilt;
}

}  // namespace reknit_ceph
