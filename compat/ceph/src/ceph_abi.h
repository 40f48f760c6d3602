// What Ceph 16 to 20 expect of an erasure-code plugin. No package has a header for it, so the
// binary interface is declared here: the class names, the order of the virtual functions and the
// argument types are Ceph's, and must not change.

#pragma once

#include <rados/buffer.h>

#include <cstdint>
#include <iosfwd>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <utility>
#include <vector>

// The build writes it. Its CEPH_INTERFACE is 16 for releases 16 to 19, or 20.
#include "release.h"

#if CEPH_INTERFACE >= 20
#define SINCE_20(...) __VA_ARGS__
#else
#define SINCE_20(...)
#endif

class CrushWrapper;

namespace reknit_ceph {

using Bytes = ceph::bufferlist;
using Profile = std::map<std::string, std::string>;
using Shards = std::set<int>;
// One stripe's part of each shard.
using Chunks = std::map<int, Bytes>;
// For each shard to read, its runs of sub-chunks as (first, count).
using Reads = std::map<int, std::vector<std::pair<int, int>>>;

}  // namespace reknit_ceph

namespace ceph {

// A call that can fail returns a negative errno.
//
// Ceph 20 has a second set of functions, on containers of its own, for pools that have
// allow_ec_optimizations. They only hold their places here, as optimized_*, without arguments.
class ErasureCodeInterface {
 public:
  using Bytes = reknit_ceph::Bytes;
  using Chunks = reknit_ceph::Chunks;
  using Profile = reknit_ceph::Profile;
  using Reads = reknit_ceph::Reads;
  using Shards = reknit_ceph::Shards;

  virtual ~ErasureCodeInterface() = default;
  virtual int init(Profile &profile, std::ostream *complaints) = 0;
  virtual const Profile &get_profile() const = 0;
  virtual int create_rule(const std::string &name, CrushWrapper &crush,
                          std::ostream *complaints) const = 0;
  virtual unsigned get_chunk_count() const = 0;
  virtual unsigned get_data_chunk_count() const = 0;
  virtual unsigned get_coding_chunk_count() const = 0;
  virtual int get_sub_chunk_count() = 0;
  virtual unsigned get_chunk_size(unsigned stripe_len) const = 0;
  SINCE_20(virtual int optimized_minimum_to_decode() = 0;)
  virtual int minimum_to_decode(const Shards &wanted, const Shards &available, Reads *reads) = 0;
  SINCE_20(virtual int optimized_minimum_to_decode_with_cost() = 0;)
  virtual int minimum_to_decode_with_cost(const Shards &wanted, const std::map<int, int> &costs,
                                          Shards *chosen) = 0;
  SINCE_20(virtual size_t get_minimum_granularity() = 0;)
  SINCE_20(virtual int optimized_encode() = 0;)
  virtual int encode(const Shards &wanted, const Bytes &stripe, Chunks *encoded) = 0;
  virtual int encode_chunks(const Shards &wanted, Chunks *stripe) = 0;
  SINCE_20(virtual int optimized_encode_chunks() = 0;)
  SINCE_20(virtual void optimized_encode_delta() = 0;)
  SINCE_20(virtual void optimized_apply_delta() = 0;)
  SINCE_20(virtual int optimized_decode() = 0;)
  virtual int decode(const Shards &wanted, const Chunks &given, Chunks *decoded,
                     int chunk_len) = 0;
  SINCE_20(virtual int optimized_decode_chunks() = 0;)
  virtual int decode_chunks(const Shards &wanted, const Chunks &given, Chunks *stripe) = 0;
  // Ceph 20's elements are of another type, which makes no difference to an empty vector.
  virtual const std::vector<int> &get_chunk_mapping() const = 0;
  SINCE_20(virtual int decode_concat(const Shards &wanted, const Chunks &given, Bytes *data) = 0;)
  virtual int decode_concat(const Chunks &given, Bytes *stripe) = 0;
  SINCE_20(virtual uint64_t get_supported_optimizations() const = 0;)
  SINCE_20(virtual std::string get_optimizations_flags_string() const = 0;)
};

class ErasureCodePlugin {
 public:
  virtual ~ErasureCodePlugin() = default;
  virtual int factory(const std::string &directory, reknit_ceph::Profile &profile,
                      std::shared_ptr<ErasureCodeInterface> *made, std::ostream *complaints) = 0;

  // The registry stores its dlopen handle here.
  void *library = nullptr;
};

// Defined by the program that loads the plugin.
class ErasureCodePluginRegistry {
 public:
  static ErasureCodePluginRegistry singleton;

  // Only for __erasure_code_init, which runs under the registry's lock. Takes ownership.
  int add(const std::string &name, ErasureCodePlugin *plugin);
  int factory(const std::string &name, const std::string &directory, reknit_ceph::Profile &profile,
              std::shared_ptr<ErasureCodeInterface> *made, std::ostream *complaints);
};

}  // namespace ceph

// Ceph refuses to load a plugin that names any release but its own. The build writes this function.
extern "C" const char *__erasure_code_version() noexcept;
extern "C" int __erasure_code_init(const char *name, const char *directory) noexcept;
