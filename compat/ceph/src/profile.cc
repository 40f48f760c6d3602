#include "profile.h"

#include <cstdio>
#include <cstdlib>
#include <initializer_list>

#include "failure.h"

namespace reknit_ceph {
namespace {

constexpr int MAX_SHARDS = 256;

// For messages: a user's text, with anything but printable ASCII escaped.
std::string printable(const std::string &text) {
  std::string shown;
  for (const unsigned char byte : text) {
    char escaped[5];
    std::snprintf(escaped, sizeof escaped, byte >= ' ' && byte <= '~' ? "%c" : "\\x%02x", byte);
    shown += escaped;
  }
  return shown;
}

Failure refusal(const std::string &key, const std::string &value, const std::string &reason) {
  return Failure(key + "=" + printable(value) + " " + reason);
}

// Ceph takes an empty value for an absent one.
std::string value_of(const Profile &profile, const std::string &key,
                     const std::string &fallback = "") {
  const auto found = profile.find(key);
  return found == profile.end() || found->second.empty() ? fallback : found->second;
}

std::string fill_in(Profile &profile, const std::string &key, const std::string &fallback) {
  return profile[key] = value_of(profile, key, fallback);
}

int fill_in_count(Profile &profile, const std::string &key, int fallback, int least, int most) {
  const std::string text = fill_in(profile, key, std::to_string(fallback));
  char *end = nullptr;
  const long count = std::strtol(text.c_str(), &end, 10);
  if (end != text.c_str() + text.size() || count < least || count > most) {
    throw refusal(key, text,
                  "must be a number from " + std::to_string(least) + " to " + std::to_string(most));
  }
  return static_cast<int>(count);
}

void refuse_keys(const Profile &profile, const std::string &code,
                 std::initializer_list<const char *> keys) {
  for (const char *key : keys) {
    if (const std::string value = value_of(profile, key); !value.empty()) {
      throw refusal(key, value, "does not apply to code=" + code);
    }
  }
}

// In a mapping, each D marks a data chunk. With all of them first, it moves nothing.
void refuse_reordering(const Profile &profile) {
  const std::string mapping = value_of(profile, "mapping");
  if (mapping.find('D', mapping.find_first_not_of('D')) != std::string::npos) {
    throw refusal("mapping", mapping, "reorders the chunks, but data chunks must come first");
  }
}

std::string matrix_of(const Profile &profile, int m) {
  const std::string scalar_mds = value_of(profile, "scalar_mds", "jerasure");
  const std::string technique = value_of(profile, "technique", "reed_sol_van");
  const std::string cannot = "has a format that Reknit cannot store identically; use ";
  if (scalar_mds == "jerasure") {
    if (technique == "reed_sol_van") return "jerasure";
    // RAID-6's P and Q are the first two rows of ISA-L's Vandermonde matrix.
    if (technique == "reed_sol_r6_op" && m == 2) return "isal-vandermonde";
    throw refusal("technique", technique, cannot + "reed_sol_van, or reed_sol_r6_op with m=2");
  }
  if (scalar_mds == "isa") {
    // Ceph's isa stores a single parity as plain XOR, whatever the technique.
    if (technique == "cauchy" && m > 1) return "isal-cauchy";
    if (technique == "cauchy" || technique == "reed_sol_van") return "isal-vandermonde";
    throw refusal("technique", technique, cannot + "reed_sol_van or cauchy with scalar_mds=isa");
  }
  throw refusal("scalar_mds", scalar_mds, cannot + "jerasure or isa");
}

std::string zigzag_repair_of(const Profile &profile) {
  const std::string repair = value_of(profile, "repair", "data");
  if (repair != "data" && repair != "all") throw refusal("repair", repair, "must be data or all");
  return repair;
}

// For the engine's other families.
std::string why_not(const std::string &code) {
  if (code == "less") return ": its helpers send unequal amounts, which an OSD cannot take";
  if (code == "lrc") return ": Ceph's own plugin=lrc also places each group together";
  return "";
}

}  // namespace

std::string translate_profile(const std::string &plugin_name, Profile &profile) {
  // Under another plugin's name, it would misread that plugin's pools.
  if (plugin_name != "reknit" && plugin_name != "clay") {
    throw refusal("plugin", plugin_name, "is Reknit, which must be installed as reknit or clay");
  }
  const std::string code = value_of(profile, "code", "clay");
  if (plugin_name == "clay" && code != "clay") {
    throw refusal("code", code, "needs plugin=reknit, since Ceph's own clay would ignore it");
  }
  refuse_reordering(profile);
  fill_in(profile, "crush-root", "default");
  fill_in(profile, "crush-failure-domain", "host");
  fill_in(profile, "crush-device-class", "");
  SINCE_20(fill_in(profile, "crush-num-failure-domains", "0");)
  SINCE_20(fill_in(profile, "crush-osds-per-failure-domain", "0");)

  const int k = fill_in_count(profile, "k", 4, 2, MAX_SHARDS - 1);
  const int m = fill_in_count(profile, "m", 2, 1, MAX_SHARDS - k);
  const std::string shape = ":k=" + std::to_string(k) + ",m=" + std::to_string(m);
  const auto fill_in_d = [&] { return fill_in_count(profile, "d", k + m - 1, k, k + m - 1); };

  if (code == "clay") {
    refuse_keys(profile, code, {"repair"});
    const int d = fill_in_d();
    // With d = k nothing is coupled, and Ceph's clay stores plain Reed-Solomon.
    return (d == k ? "rs" + shape : "clay" + shape + ",d=" + std::to_string(d)) +
           ",matrix=" + matrix_of(profile, m);
  }
  if (code == "rs") {
    refuse_keys(profile, code, {"d", "repair"});
    return "rs" + shape + ",matrix=" + matrix_of(profile, m);
  }
  if (code == "zigzag") {
    refuse_keys(profile, code, {"scalar_mds", "technique"});
    return "zigzag" + shape + ",d=" + std::to_string(fill_in_d()) +
           ",repair=" + zigzag_repair_of(profile);
  }
  throw refusal("code", code, "must be clay, rs or zigzag" + why_not(code));
}

CheapRepair cheap_repair_of(const Profile &profile) {
  const std::string when =
      value_of(profile, "cheap_repair", CEPH_INTERFACE >= 20 ? "parity" : "always");
  if (when == "never") return CheapRepair::Never;
  if (when == "parity") return CheapRepair::Parity;
  if (when == "always") return CheapRepair::Always;
  throw refusal("cheap_repair", when, "must be always, parity or never");
}

}  // namespace reknit_ceph
