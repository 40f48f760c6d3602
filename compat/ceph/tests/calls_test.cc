// Single calls: whose memory they use, and what they make of odd or wrong arguments.

#include <iostream>
#include <sstream>

#include "host.h"

namespace reknit_ceph {
namespace {

constexpr unsigned CHUNK_LEN = 1024;

struct Stripe {
  Code code = load("reknit", "k=4 m=2 cheap_repair=always");
  Bytes data = random_bytes(4 * CHUNK_LEN);
  Chunks chunks = encode_all(code, data);

  Chunks only(const Shards &shards) const {
    Chunks chosen;
    for (const int shard : shards) chosen[shard] = chunks.at(shard);
    return chosen;
  }

  Chunks helpers_of(int lost) const {
    Reads reads;
    EXPECT(code->minimum_to_decode({lost}, without(first_shards(6), {lost}), &reads) == 0);
    return fetch(code, chunks, reads, CHUNK_LEN);
  }
};

const char *address(const Bytes &bytes) { return bytes.front().c_str(); }

// A copy in pieces of `piece_len` bytes, each at an odd address.
Bytes scattered(const Bytes &bytes, unsigned piece_len) {
  Bytes pieces;
  for (auto source = bytes.cbegin(); source.get_remaining() > 0;) {
    const unsigned len = std::min(piece_len, source.get_remaining());
    ceph::bufferptr piece(ceph::bufferptr(ceph::buffer::create_aligned(len + 1, 64)), 1, len);
    source.copy(len, piece.c_str());
    pieces.push_back(piece);
  }
  return pieces;
}

Chunks scattered(Chunks chunks, unsigned piece_len) {
  for (auto &[shard, chunk] : chunks) chunk = scattered(chunk, piece_len);
  return chunks;
}

template <typename Call>
void expect_failure(int number, const std::string &reason, Call call) {
  std::ostringstream printed;
  std::streambuf *const standard_error = std::cerr.rdbuf(printed.rdbuf());
  const int status = call();
  std::cerr.rdbuf(standard_error);
  working_on(reason + ": " + printed.str());
  EXPECT(status == -number && printed.str().find(reason) != std::string::npos);
}

}  // namespace

CASE(chunks_in_one_piece_are_not_copied) {
  const Stripe stripe;
  const Bytes unaligned = scattered(stripe.data, 4 * CHUNK_LEN);
  const Chunks encoded = encode_all(stripe.code, unaligned);
  EXPECT(encoded == stripe.chunks);
  for (const int shard : first_shards(4)) {
    EXPECT(address(encoded.at(shard)) == address(unaligned) + shard * CHUNK_LEN);
  }

  Chunks decoded;
  EXPECT(stripe.code->decode({0, 1}, stripe.only({1, 2, 3, 4}), &decoded, CHUNK_LEN) == 0);
  EXPECT(decoded == stripe.only({0, 1}) && address(decoded[1]) == address(stripe.chunks.at(1)));
  Bytes joined;
  EXPECT(stripe.code->decode_concat(stripe.only({0, 2, 4, 5}), &joined) == 0);
  EXPECT(joined == stripe.data && address(joined) == address(stripe.data));
}

CASE(chunks_may_be_in_pieces) {
  const Stripe stripe;
  for (const unsigned piece_len : {1u, 77u, CHUNK_LEN, CHUNK_LEN + 500}) {
    EXPECT(encode_all(stripe.code, scattered(stripe.data, piece_len)) == stripe.chunks);
    for (const Chunks &given : {stripe.helpers_of(2), stripe.only({0, 1, 3, 4, 5})}) {
      Chunks decoded;
      EXPECT(stripe.code->decode({2}, scattered(given, piece_len), &decoded, CHUNK_LEN) == 0);
      EXPECT(decoded == stripe.only({2}));
    }
  }
}

CASE(only_wanted_chunks_come_back) {
  const Stripe stripe;
  for (const Shards &wanted : {Shards{}, {1}, {5}, {0, 4}}) {
    Chunks encoded, decoded;
    EXPECT(stripe.code->encode(wanted, stripe.data, &encoded) == 0);
    EXPECT(stripe.code->decode(wanted, stripe.only({1, 2, 3, 4}), &decoded, 0) == 0);
    EXPECT(encoded == stripe.only(wanted) && decoded == encoded);
  }
  Chunks decoded;
  EXPECT(stripe.code->decode({3}, stripe.only({3}), &decoded, 0) == 0);
  EXPECT(decoded == stripe.only({3}));
}

#if CEPH_INTERFACE >= 20
CASE(only_wanted_data_chunks_are_joined) {
  const Stripe stripe;
  for (const char *plugin : {"reknit", "clay"}) {
    Bytes joined, expected = stripe.chunks.at(0);
    expected.append(stripe.chunks.at(3));
    const Chunks given = stripe.only({1, 2, 3, 4});
    EXPECT(load(plugin, "k=4 m=2")->decode_concat({0, 3, 4}, given, &joined) == 0);
    EXPECT(joined == expected);
  }
}

CASE(the_functions_for_optimized_pools_refuse) {
  using Interface = ceph::ErasureCodeInterface;
  const Code code = load("reknit", "");
  for (const auto function :
       {&Interface::optimized_minimum_to_decode, &Interface::optimized_minimum_to_decode_with_cost,
        &Interface::optimized_encode, &Interface::optimized_encode_chunks,
        &Interface::optimized_decode, &Interface::optimized_decode_chunks}) {
    expect_failure(ENOTSUP, "allow_ec_optimizations", [&] { return (*code.*function)(); });
  }
}
#endif

CASE(an_empty_stripe_has_empty_chunks) {
  const Code code = load("reknit", "k=4 m=2");
  Chunks chunks = encode_all(code, Bytes());
  EXPECT(chunks.size() == 6 && chunks.at(5).length() == 0);
  chunks.erase(0);
  Bytes joined;
  EXPECT(code->decode_concat(chunks, &joined) == 0 && joined.length() == 0);
}

CASE(the_callers_buffers_are_filled_in_place) {
  const Stripe stripe;
  Chunks buffers = stripe.only({0, 1, 2, 3});
  for (const int shard : {4, 5}) buffers[shard].append_zero(CHUNK_LEN);
  // Ceph's lrc hands out buffers like this, and reads the results through its own references.
  const Chunks references = buffers;
  const uint32_t stale_crc = references.at(4).crc32c(0);
  EXPECT(stripe.code->encode_chunks(first_shards(6), &buffers) == 0);
  EXPECT(references == stripe.chunks && references.at(4).crc32c(0) != stale_crc);

  for (const int shard : {4, 5}) buffers[shard].zero();
  EXPECT(stripe.code->decode_chunks({4}, stripe.only({0, 1, 2, 3}), &buffers) == 0);
  EXPECT(references == stripe.chunks);
}

CASE(the_cheapest_whole_chunks_are_chosen) {
  const Code code = load("reknit", "k=4 m=2");
  Shards chosen;
  const std::map<int, int> costs{{1, 9}, {2, 1}, {3, 1}, {4, 5}, {5, 1}};
  EXPECT(code->minimum_to_decode_with_cost({0}, costs, &chosen) == 0);
  EXPECT(chosen == Shards({2, 3, 4, 5}));
  EXPECT(code->minimum_to_decode_with_cost({1}, costs, &chosen) == 0 && chosen == Shards({1}));
  EXPECT(code->minimum_to_decode_with_cost({0}, {{1, 1}}, &chosen) == -EIO);
}

CASE(wrong_calls_fail_and_write_nothing) {
  const Stripe stripe;
  const Code &code = stripe.code;
  Chunks output;
  Reads reads;
  const auto decoding = [&](Shards wanted, Chunks given, int chunk_len) {
    return [=, &output] { return code->decode(wanted, given, &output, chunk_len); };
  };
  EXPECT(code->minimum_to_decode({0}, {1, 2, 3}, &reads) == -EIO);
  expect_failure(EINVAL, "no chunk 6", [&] { return code->minimum_to_decode({0}, {6}, &reads); });
  expect_failure(EINVAL, "no chunk -1", [&] { return code->encode({-1}, stripe.data, &output); });
  expect_failure(EINVAL, "chunk 0 has no buffer", [&] { return code->encode_chunks({}, &output); });
  expect_failure(EIO, "shards", decoding({0}, stripe.only({1, 2, 3}), 0));
  expect_failure(EIO, "shards", decoding({0}, {}, 0));

  Chunks uneven = stripe.only({1, 2, 3, 4});
  uneven[3].append_zero(8);
  expect_failure(EINVAL, "chunk 3 has 1032 bytes", decoding({0}, uneven, 0));

  Chunks helpers = stripe.helpers_of(0);
  expect_failure(EIO, "not the helpers", decoding({0, 1}, helpers, CHUNK_LEN));
  helpers[5].append_zero(8);
  expect_failure(EINVAL, "520", decoding({0}, helpers, CHUNK_LEN));
  helpers.erase(5);
  expect_failure(EIO, "not the helpers", decoding({0}, helpers, CHUNK_LEN));
  EXPECT(output.empty() && reads.empty());
}

CASE(a_repair_ignores_spare_whole_chunks_and_refuses_spare_parts) {
  const Code code = load("reknit", "k=4 m=3 d=5 cheap_repair=always");
  const Chunks chunks = encode_all(code, random_bytes(4 * CHUNK_LEN));
  Reads reads;
  EXPECT(code->minimum_to_decode({0}, {1, 3, 4, 5, 6}, &reads) == 0);
  Chunks given = fetch(code, chunks, reads, CHUNK_LEN), decoded;
  given[2] = chunks.at(2);
  EXPECT(code->decode({0}, given, &decoded, CHUNK_LEN) == 0 && decoded.at(0) == chunks.at(0));
  given[2] = given[3];
  expect_failure(EIO, "not the helpers",
                 [&] { return code->decode({0}, given, &decoded, CHUNK_LEN); });
}

}  // namespace reknit_ceph
