// Reknit beside Ceph's clay at 10+4, through the plugin interface: one thread, the same input
// buffers, turn by turn. Times include allocating the outputs, as they do in an OSD.

#include <algorithm>
#include <cstdio>
#include <functional>

#include "host.h"
#include "timing.h"

namespace reknit_ceph {
namespace {

constexpr int K = 10, SHARDS = 14, ROUNDS = SHARDS;

struct Contender {
  Code code;
  std::vector<double> seconds = {};
};

double median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

// Prints one row. The ratio is the median, over the rounds, against that round's faster clay.
void race(const char *work, unsigned shard_len, double bytes, std::vector<Contender> contenders,
          const std::function<void(size_t contender, int round)> &call) {
  std::vector<double> ratios;
  for (int round = 0; round < ROUNDS; round++) {
    for (size_t i = 0; i < contenders.size(); i++) {
      contenders[i].seconds.push_back(seconds_per_call([&] { call(i, round); }));
    }
    const auto latest = [&](size_t i) { return contenders[i].seconds.back(); };
    ratios.push_back(std::min(latest(1), latest(2)) / latest(0));
  }
  std::printf("| %s | %u KiB |", work, shard_len >> 10);
  for (const Contender &contender : contenders) {
    std::printf(" %.2f |", bytes / median(contender.seconds) / 1e9);
  }
  std::printf(" %.1fx |\n", median(ratios));
}

void measure(unsigned shard_len) {
  const std::vector<Contender> contenders{{load("reknit", "k=10 m=4 cheap_repair=always")},
                                          {load("clay", "k=10 m=4 scalar_mds=jerasure")},
                                          {load("clay", "k=10 m=4 scalar_mds=isa")}};
  const Bytes stripe = random_bytes(K * shard_len);
  race("Encode", shard_len, stripe.length(), contenders,
       [&](size_t i, int) { encode_all(contenders[i].code, stripe); });

  // The matrices differ, so each repairs its own stripe.
  std::vector<std::vector<Chunks>> replies(contenders.size());
  const auto repair = [&](size_t i, int lost) {
    Chunks rebuilt;
    EXPECT(contenders[i].code->decode({lost}, replies[i][lost], &rebuilt, shard_len) == 0);
    return rebuilt.at(lost);
  };
  for (size_t i = 0; i < contenders.size(); i++) {
    const Code &code = contenders[i].code;
    const Chunks chunks = encode_all(code, stripe);
    for (int lost = 0; lost < SHARDS; lost++) {
      Reads reads;
      EXPECT(code->minimum_to_decode({lost}, without(first_shards(SHARDS), {lost}), &reads) == 0);
      replies[i].push_back(fetch(code, chunks, reads, shard_len));
      EXPECT(repair(i, lost) == chunks.at(lost));
    }
  }
  // As in encoding, a turn reuses its inputs; each round loses another shard.
  race("Repair", shard_len, shard_len, contenders, [&](size_t i, int round) { repair(i, round); });
  // At 1 MiB, the replies for all the shards together outgrow the processor's cache.
  race("Repair, shards in rotation", shard_len, double{SHARDS} * shard_len, contenders,
       [&](size_t i, int) {
         for (int lost = 0; lost < SHARDS; lost++) repair(i, lost);
       });
}

}  // namespace

CASE(benchmark) {
  std::puts("GB/s of data encoded, or of shard rebuilt");
  std::puts("| Work | Shard | Reknit | `clay`, jerasure | `clay`, isa | Against the faster |");
  std::puts("|---|---|---|---|---|---|");
  for (const unsigned shard_len : {64u << 10, 1u << 20}) measure(shard_len);
}

}  // namespace reknit_ceph
