// Runs C++ inside ceph-erasure-code-tool, which has Ceph's plugin registry. The tool loads it as a
// plugin, and never gets control back.

#pragma once

#include <stdexcept>

#include "../src/ceph_abi.h"

namespace reknit_ceph {

using Code = std::shared_ptr<ceph::ErasureCodeInterface>;

// Registers a function for the host to run. The host exits with 1 if any of them throws.
struct Case {
  Case(const char *name, void (*run)());
};

#define CASE(name)                            \
  static void name();                         \
  static const Case name##_case(#name, name); \
  static void name()

#define EXPECT(condition) \
  ((condition) ? void() : ::reknit_ceph::fail(__FILE__, __LINE__, #condition))

[[noreturn]] void fail(const char *file, int line, const char *condition);

// Says what this thread is working on, for the message of a failure.
void working_on(const std::string &subject);

// `keys` is as on Ceph's command line: "k=4 m=2". Returns the status.
int try_load(const std::string &plugin, const std::string &keys, Code *code, std::ostream *reason);
Code load(const std::string &plugin, const std::string &keys);

Bytes random_bytes(unsigned len);
// The shards from 0 up to `count`.
Shards first_shards(unsigned count);
Shards without(Shards shards, const Shards &removed);
Chunks encode_all(const Code &code, const Bytes &stripe);
// What the helpers' OSDs send for `reads`, over all stripes, each reply in one piece.
Chunks fetch(const Code &code, const Chunks &shards, const Reads &reads, unsigned chunk_len);

}  // namespace reknit_ceph
