// Ceph's erasure-code interface, over a codec.

#pragma once

#include <cstdlib>

#include "ceph_abi.h"
#include "codec.h"
#include "failure.h"
#include "profile.h"

namespace reknit_ceph {

// After init, it is safe for concurrent calls. A call that fails changes none of its outputs.
class ErasureCode final : public ceph::ErasureCodeInterface {
 public:
  ErasureCode(std::string plugin_name, std::string directory, SharedCodecs &codecs)
      : plugin_name_(std::move(plugin_name)), directory_(std::move(directory)), codecs_(codecs) {}

  int init(Profile &profile, std::ostream *complaints) override;
  const Profile &get_profile() const override { return profile_; }
  int create_rule(const std::string &name, CrushWrapper &crush,
                  std::ostream *complaints) const override;

  unsigned get_chunk_count() const override { return codec_->shards(); }
  unsigned get_data_chunk_count() const override { return codec_->data_shards(); }
  unsigned get_coding_chunk_count() const override {
    return codec_->shards() - codec_->data_shards();
  }
  int get_sub_chunk_count() override { return codec_->sub_chunks(); }
  unsigned get_chunk_size(unsigned stripe_len) const override;
  const std::vector<int> &get_chunk_mapping() const override { return no_mapping_; }

  int minimum_to_decode(const Shards &wanted, const Shards &available, Reads *reads) override;
  int minimum_to_decode_with_cost(const Shards &wanted, const std::map<int, int> &costs,
                                  Shards *chosen) override;

  int encode(const Shards &wanted, const Bytes &stripe, Chunks *encoded) override;
  int decode(const Shards &wanted, const Chunks &given, Chunks *decoded, int chunk_len) override;
  // Appends the wanted data chunks, in order.
  int decode_concat(const Shards &wanted, const Chunks &given, Bytes *data) SINCE_20(override);
  int decode_concat(const Chunks &given, Bytes *stripe) override;

  // These two write into the caller's buffers: every parity chunk, or every one not given.
  int encode_chunks(const Shards &wanted, Chunks *stripe) override;
  int decode_chunks(const Shards &wanted, const Chunks &given, Chunks *stripe) override;

#if CEPH_INTERFACE >= 20
  // The flags of Ceph's clay. Without "optimizedsupport" among them, the monitor refuses
  // allow_ec_optimizations, so no daemon calls the functions that follow.
  static constexpr uint64_t PARTIAL_READ = 1, REQUIRE_SUB_CHUNKS = 32;
  uint64_t get_supported_optimizations() const override {
    return PARTIAL_READ | REQUIRE_SUB_CHUNKS;
  }
  std::string get_optimizations_flags_string() const override {
    return "partialread,requiresubchunks";
  }
  size_t get_minimum_granularity() override { return 1; }

  int optimized_minimum_to_decode() override { return refuse_optimized(); }
  int optimized_minimum_to_decode_with_cost() override { return refuse_optimized(); }
  int optimized_encode() override { return refuse_optimized(); }
  int optimized_encode_chunks() override { return refuse_optimized(); }
  int optimized_decode() override { return refuse_optimized(); }
  int optimized_decode_chunks() override { return refuse_optimized(); }
  // These have no status, and returning would pass off stale parity as good.
  void optimized_encode_delta() override { refuse_optimized(), std::abort(); }
  void optimized_apply_delta() override { refuse_optimized(), std::abort(); }

  static int refuse_optimized() {
    return report(nullptr, "the functions for allow_ec_optimizations are not supported", ENOTSUP);
  }
#endif

 private:
  template <typename Container>
  void check_shards(const Container &shards) const;
  bool may_repair_cheaply(const Shards &wanted) const;
  int choose_whole(const Shards &wanted, std::vector<int> by_preference, Shards *chosen) const;
  void fill_parity(Chunks &stripe) const;
  void fill_missing(const Chunks &given, Chunks &stripe) const;
  Chunks decode_whole(const Shards &wanted, const Chunks &given) const;
  Chunks repair(const Shards &lost, const Shards &helpers, const Chunks &given,
                unsigned chunk_len) const;

  const std::string plugin_name_;
  const std::string directory_;
  const std::vector<int> no_mapping_;
  SharedCodecs &codecs_;
  Profile profile_;
  CheapRepair cheap_repair_ = CheapRepair::Never;
  std::shared_ptr<Codec> codec_;
};

}  // namespace reknit_ceph
