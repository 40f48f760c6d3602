#include "interface_check.h"

#include <cxxabi.h>
#include <dlfcn.h>

#include <cstdlib>
#include <sstream>

#include "ceph_abi.h"
#include "failure.h"

namespace reknit_ceph {
namespace {

// A virtual destructor takes two entries, ahead of these.
constexpr size_t DESTRUCTOR_ENTRIES = 2;

// Each name has as much of its first argument as tells it from its overloads.
constexpr const char *VIRTUAL_FUNCTIONS[] = {
    "::init(",
    "::get_profile",
    "::create_rule(",
    "::get_chunk_count(",
    "::get_data_chunk_count(",
    "::get_coding_chunk_count(",
    "::get_sub_chunk_count(",
    "::get_chunk_size(",
    SINCE_20("::minimum_to_decode(bitset_set<",)
    "::minimum_to_decode(std::set<int,",
    SINCE_20("::minimum_to_decode_with_cost(bitset_set<",)
    "::minimum_to_decode_with_cost(std::set<int,",
    SINCE_20("::get_minimum_granularity(",)
    SINCE_20("::encode(bitset_set<",)
    "::encode(std::set<int,",
    "::encode_chunks(std::set<int,",
    SINCE_20("::encode_chunks(mini_flat_map<",)
    SINCE_20("::encode_delta(",)
    SINCE_20("::apply_delta(",)
    SINCE_20("::decode(bitset_set<",)
    "::decode(std::set<int,",
    SINCE_20("::decode_chunks(bitset_set<",)
    "::decode_chunks(std::set<int,",
    "::get_chunk_mapping(",
    SINCE_20("::decode_concat(std::set<int,",)
    "::decode_concat(std::map<int,",
    SINCE_20("::get_supported_optimizations(",)
    SINCE_20("::get_optimizations_flags_string",)
};

// Empty if no symbol starts there.
std::string name_at(const void *address) {
  Dl_info found;
  if (!dladdr(address, &found) || found.dli_saddr != address) return "";
  const std::unique_ptr<char, void (*)(void *)> name(
      abi::__cxa_demangle(found.dli_sname, nullptr, nullptr, nullptr), std::free);
  return name ? name.get() : found.dli_sname;
}

}  // namespace

void check_virtual_functions(const void *instance) {
  // In the C++ ABI of Linux, an object starts with the address of its virtual functions' addresses.
  const void *const *entry = *static_cast<const void *const *const *>(instance);
  entry += DESTRUCTOR_ENTRIES;
  for (const char *expected : VIRTUAL_FUNCTIONS) {
    const std::string name = name_at(*entry++);
    if (!name.empty() && name.find(expected) == std::string::npos) {
      throw Failure("this Ceph has another plugin interface than its release: it has " +
                        name + " in the place of " + expected + "...",
                    ENOEXEC);
    }
  }
}

bool check_host_interface(const std::string &directory) {
  Profile profile{{"technique", "reed_sol_van"}};
  std::shared_ptr<ceph::ErasureCodeInterface> jerasure;
  std::ostringstream ignored;
  auto &registry = ceph::ErasureCodePluginRegistry::singleton;
  if (registry.factory("jerasure", directory, profile, &jerasure, &ignored) != 0) return false;
  check_virtual_functions(jerasure.get());
  return true;
}

}  // namespace reknit_ceph
