// Profiles, chunk sizes and stored bytes, against Ceph's own plugins.

#include <sstream>

#include "../src/buffers.h"
#include "host.h"

namespace reknit_ceph {
namespace {

void expect_same_format(const Code &ours, const Code &theirs) {
  EXPECT(ours->get_chunk_count() == theirs->get_chunk_count());
  EXPECT(ours->get_data_chunk_count() == theirs->get_data_chunk_count());
  EXPECT(ours->get_coding_chunk_count() == theirs->get_coding_chunk_count());
  EXPECT(ours->get_sub_chunk_count() == theirs->get_sub_chunk_count());
  const unsigned least_stripe = theirs->get_chunk_size(1) * theirs->get_data_chunk_count();
  for (const unsigned len : {0u, 1u, least_stripe, least_stripe + 1, 4096u * 10, 1u << 30}) {
    EXPECT(ours->get_chunk_size(len) == theirs->get_chunk_size(len));
  }
  // An even multiple, as Ceph 20's clay is wrong for the odd ones.
  const Bytes stripe = random_bytes((CEPH_INTERFACE >= 20 ? 2 : 3) * least_stripe);
  EXPECT(encode_all(ours, stripe) == encode_all(theirs, stripe));
}

void expect_same_as_clay(const std::string &keys) {
  const Code theirs = load("clay", keys), ours = load("reknit", keys);
  EXPECT(ours->get_profile() == theirs->get_profile());
  expect_same_format(ours, theirs);
}

const std::string MATRICES[] = {"", " scalar_mds=isa", " scalar_mds=isa technique=cauchy"};

}  // namespace

CASE(every_small_shape_matches_clay) {
  for (int k = 2; k <= 10; k++) {
    for (int m = 1; m <= 4; m++) {
      // Ceph 20's clay no longer takes d = k.
      for (int d = k + (CEPH_INTERFACE >= 20); d < k + m; d++) {
        std::ostringstream shape;
        shape << "k=" << k << " m=" << m << " d=" << d;
        for (const std::string &matrix : MATRICES) expect_same_as_clay(shape.str() + matrix);
      }
    }
  }
}

CASE(defaults_and_other_keys_match_clay) {
  for (const char *keys : {
           "",
           "k= m= d= scalar_mds= technique= crush-root= crush-failure-domain=",
           "k=16 m=4",
           "k=+06 m=3",
           "k=5 m=2 technique=reed_sol_r6_op",
#if CEPH_INTERFACE < 20
           "k=5 m=2 d=5 technique=reed_sol_r6_op",
#endif
           "w=16 packetsize=8 jerasure-per-chunk-alignment=true stripe_unit=4K note=kept",
           "mapping=DDDD__",
           "cheap_repair=always",
           "crush-root=rack1 crush-failure-domain=osd crush-device-class=ssd",
       }) {
    expect_same_as_clay(keys);
  }
}

CASE(padding_matches_clay) {
  for (const unsigned len : {1u, 255u, 256u, 257u, 1023u, 1025u, 1537u, 2047u, 100'003u}) {
    // Ceph's clay keeps scratch space of the first size that it meets, so each gets a new one.
    const Code ours = load("reknit", ""), theirs = load("clay", "");
    if (CEPH_INTERFACE >= 20 && ours->get_chunk_size(len) / ours->get_sub_chunk_count() % 64) {
      continue;
    }
    EXPECT(encode_all(ours, random_bytes(len)) == encode_all(theirs, random_bytes(len)));
  }
}

// Their sub-chunks are no multiple of 64 bytes. Ceph 20's clay then reports success, and cannot
// read back what it wrote.
CASE(stripes_that_clay_20_loses_are_kept) {
  for (const char *keys : {"k=5 m=3", "k=6 m=3", "k=10 m=4"}) {
    for (const std::string plugin : {"reknit", "clay"}) {
      const Code code = load(plugin, keys);
      const unsigned k = code->get_data_chunk_count(), default_stripe_unit = 4096;
      const Bytes stripe = random_bytes(k * code->get_chunk_size(k * default_stripe_unit));
      Chunks chunks = encode_all(code, stripe);
      chunks.erase(0);
      Bytes decoded;
      EXPECT(code->decode_concat(chunks, &decoded) == 0);
      EXPECT((decoded == stripe) == (plugin == "reknit" || CEPH_INTERFACE < 20));
    }
  }
}

CASE(rs_matches_jerasure_and_isa) {
  for (const std::string shape : {"k=2 m=1", "k=7 m=1", "k=4 m=2", "k=10 m=4"}) {
    for (const auto &[plugin, technique] : {std::pair{"jerasure", " technique=reed_sol_van"},
                                            {"isa", " technique=reed_sol_van"},
                                            {"isa", " technique=cauchy"}}) {
      const std::string keys = shape + technique;
      const Code theirs = load(plugin, keys);
      expect_same_format(load("reknit", keys + " code=rs scalar_mds=" + plugin), theirs);
    }
  }
}

// The plugin leaves these pools to Ceph, but the library can read their chunks.
CASE(the_librarys_lrc_matches_lrc) {
  for (const auto &[keys, shape] : {std::pair{"k=4 m=2 l=3", "k=4,m=2,groups=2"},
                                    {"k=6 m=3 l=3", "k=6,m=3,groups=3"},
                                    {"k=8 m=4 l=6", "k=8,m=4,groups=2"}}) {
    const Code theirs = load("lrc", keys);
    const Chunks chunks = encode_all(theirs, random_bytes(4096 * theirs->get_data_chunk_count()));
    Arguments arguments(chunks.size());
    for (const auto &[shard, chunk] : chunks) arguments.read(shard, chunk);

    const std::string matrix = CEPH_INTERFACE >= 20 ? "isal-vandermonde" : "jerasure";
    const std::string profile = std::string("lrc:") + shape + ",layout=ceph,matrix=" + matrix;
    reknit_code *ours = nullptr;
    EXPECT(reknit_code_new(profile.c_str(), &ours) == REKNIT_OK);
    const int status = reknit_verify(ours, arguments.inputs(), chunks.size(), nullptr);
    reknit_code_free(ours);
    EXPECT(status == REKNIT_OK);
  }
}

#if CEPH_INTERFACE >= 20
CASE(optimizations_match_clay) {
  const Code theirs = load("clay", ""), ours = load("reknit", "");
  EXPECT(ours->get_supported_optimizations() == theirs->get_supported_optimizations());
  EXPECT(ours->get_optimizations_flags_string() == theirs->get_optimizations_flags_string());
  EXPECT(ours->get_minimum_granularity() == theirs->get_minimum_granularity());
}
#endif

CASE(refusals_say_why) {
  for (const auto &[keys, expected] : std::map<std::string, std::string>{
           {"scalar_mds=shec", "scalar_mds=shec has a format that Reknit cannot store identically"},
           {"technique=cauchy_orig", "technique=cauchy_orig has a format"},
           {"technique=cauchy_good", "technique=cauchy_good has a format"},
           {"technique=liber8tion", "technique=liber8tion has a format"},
           {"technique=cauchy", "use reed_sol_van, or reed_sol_r6_op"},
           {"technique=reed_sol_r6_op m=3", "reed_sol_r6_op with m=2"},
           {"scalar_mds=isa technique=single", "use reed_sol_van or cauchy"},
           {"scalar_mds=isa code=rs k=22 m=4", "does not tolerate every loss"},
           {"mapping=_DD_DD", "mapping=_DD_DD reorders the chunks"},
           {"k=1", "k=1 must be a number from 2 to 255"},
           {"k=4,m=3", "k=4,m=3 must be a number"},
           {"k=99999999999999999999", "must be a number from 2 to 255"},
           {"k=\x1b[2J", "k=\\x1b[2J must be a number"},
           {"m=0", "m=0 must be a number from 1 to 252"},
           {"d=3", "d=3 must be a number from 4 to 5"},
           {"d=6", "d=6 must be a number from 4 to 5"},
           {"k=62 m=2", "sub-chunks"},
           {"code=layered", "code=layered must be clay, rs or zigzag"},
           {"code=less", "code=less must be clay, rs or zigzag: its helpers send unequal amounts"},
           {"code=lrc", "code=lrc must be clay, rs or zigzag: Ceph's own plugin=lrc"},
           {"code=rs d=5", "d=5 does not apply to code=rs"},
           {"repair=all", "repair=all does not apply to code=clay"},
           {"code=zigzag scalar_mds=isa", "scalar_mds=isa does not apply to code=zigzag"},
           {"cheap_repair=yes", "cheap_repair=yes must be always, parity or never"},
           {"code=zigzag repair=some", "repair=some must be data or all"},
       }) {
    Code code;
    std::ostringstream reason;
    EXPECT(try_load("reknit", keys, &code, &reason) == -EINVAL && !code);
    working_on(keys + ": " + reason.str());
    EXPECT(reason.str().find(expected) != std::string::npos);
  }
}

}  // namespace reknit_ceph
