// Stores an object, loses a shard, and repairs it from only the bytes that the plan asks for.

#include <reknit.hpp>

#include <algorithm>
#include <iostream>
#include <numeric>
#include <random>
#include <stdexcept>
#include <vector>

namespace {

using Buffer = std::vector<uint8_t>;

std::vector<Buffer> encode(const reknit::Code &code, const Buffer &object) {
    std::vector<Buffer> shards(code.shards(), Buffer(code.shard_len(object.size())));
    code.split(object, reknit::outputs(shards)).value();
    code.encode_shards(reknit::outputs(shards)).value();
    return shards;
}

// Stands for the network: each planned range arrives in a buffer of its own.
std::vector<Buffer> fetch(const std::vector<reknit::Read> &reads,
                          const std::vector<Buffer> &shards) {
    std::vector<Buffer> pieces;
    for (const reknit::Read &read : reads) {
        const uint8_t *first = shards[read.shard].data() + read.offset;
        pieces.emplace_back(first, first + read.len);
    }
    return pieces;
}

void lose_and_repair(const char *profile, const Buffer &object, size_t lost) {
    reknit::Code code = reknit::Code::create(profile).value();
    std::vector<Buffer> shards = encode(code, object);
    size_t shard_len = shards[lost].size();

    std::vector<size_t> available(code.shards());
    std::iota(available.begin(), available.end(), 0);
    available.erase(available.begin() + lost);
    reknit::Plan plan = code.plan_repair({lost}, available).value();
    std::vector<Buffer> pieces = fetch(plan.reads(shard_len).value(), shards);

    std::vector<Buffer> rebuilt(code.shards());
    rebuilt[lost].resize(shard_len);
    plan.repair_pieces(shard_len, reknit::inputs(pieces), reknit::outputs(rebuilt)).value();

    if (rebuilt[lost] != shards[lost]) throw std::runtime_error("the repaired shard differs");
    std::cout << profile << " repaired shard " << lost << " by reading "
              << double(plan.cost(shard_len).value().bytes) / double(shard_len) << " shards\n";
}

}  // namespace

int main() try {
    Buffer object(4'000'000);
    std::generate(object.begin(), object.end(), std::mt19937(1));
    for (const char *profile : {"rs:k=10,m=4", "clay:k=10,m=4"})
        lose_and_repair(profile, object, 3);
} catch (const std::exception &error) {
    std::cerr << "repair: " << error.what() << '\n';
    return 1;
}
