// Every call of reknit.hpp passes its arguments in the right order, and gives back what C gave.

#include <reknit.hpp>

#include <algorithm>
#include <array>
#include <numeric>

#include "expect.h"

namespace {

using reknit::Code, reknit::inputs, reknit::outputs, reknit::Pool;
using Buffer = std::vector<uint8_t>;
using Buffers = std::vector<Buffer>;

static_assert(std::is_nothrow_move_constructible_v<Code> && !std::is_copy_constructible_v<Code>);
static_assert(std::is_convertible_v<const std::string &, reknit::Bytes>);
static_assert(std::is_convertible_v<std::array<std::byte, 3> &, reknit::MutableBytes>);
static_assert(!std::is_convertible_v<const Buffer &, reknit::MutableBytes>);
static_assert(!std::is_convertible_v<std::vector<int> &, reknit::Bytes>);

constexpr uint8_t DIRT = 0xd7;
constexpr size_t SHARDS = 6, LEN = 512, LOST = 1;
constexpr std::array<size_t, 5> SURVIVORS = {0, 2, 3, 4, 5};

Buffer slice(const Buffer &bytes, size_t offset, size_t len) {
    return {bytes.data() + offset, bytes.data() + offset + len};
}

Buffers fetch(const Buffers &shards, const std::vector<reknit::Read> &reads) {
    Buffers pieces;
    for (auto [shard, offset, len] : reads) pieces.push_back(slice(shards[shard], offset, len));
    return pieces;
}

Buffer read(const reknit::ObjectPlan &plan, const Buffers &shards, size_t len) {
    Buffer range(len, DIRT);
    Buffers pieces = fetch(shards, plan.reads().value());
    EXPECT(plan.cost().value().reads == pieces.size() && plan.read(inputs(pieces), range));
    return range;
}

struct Fixture {
    Code code = Code::create("clay:k=4,m=2").value();
    Pool pool = Pool::create(2).value();
    Buffer object = Buffer(4 * LEN);
    Buffers shards = Buffers(SHARDS, Buffer(LEN, DIRT));

    Fixture() {
        std::generate(object.begin(), object.end(), [n = 0]() mutable { return n++ % 251; });
        EXPECT(code.split(object, outputs(shards)) && code.encode_shards(outputs(shards), pool));
    }

    // Runs a call that is to fill the one buffer for the lost shard.
    template <class Call>
    void expect_rebuilt(uint8_t before, Call call) const {
        Buffers rebuilt(SHARDS);
        rebuilt[LOST].assign(LEN, before);
        EXPECT(call(outputs(rebuilt)) && rebuilt[LOST] == shards[LOST]);
    }

    void describes() const {
        EXPECT(code.profile().substr(0, 12) == "clay:k=4,m=2" && code.shards() == SHARDS);
        EXPECT(code.needed_shards() == 4 && code.sub_chunks() == 8);
        EXPECT(code.data_sub_chunks(3) == 8 && code.data_sub_chunks(4) == 0);
        EXPECT(code.shard_len(object.size()) == LEN);
        EXPECT(code.set_cache_limit(12345) && code.cache_limit() == 12345);
        EXPECT(reknit::profile_figure("rs:k=4,m=2", REKNIT_FIGURE_STORAGE_OVERHEAD).value() == 1.5);
        EXPECT(reknit::version() == REKNIT_VERSION_STRING && !reknit::kernel_name().empty());
    }

    void encodes() const {
        Buffers data(shards.begin(), shards.begin() + 4), parity(2, Buffer(LEN, DIRT));
        EXPECT(code.encode(inputs(data), outputs(parity)) && parity[1] == shards[5]);
        Buffers again = shards;
        std::array<uint32_t, 2 * SHARDS> sums{};
        EXPECT(code.encode_checksummed(outputs(again), LEN / 2, sums));
        EXPECT(reknit::crc32c_combine(sums[10], sums[11], LEN / 2) == reknit::crc32c(0, shards[5]));
        EXPECT(reknit::crc32c(0, std::string("123456789")) == 0xe3069283);
        Buffer joined(object.size(), DIRT);
        EXPECT(code.join(inputs(shards), joined) && joined == object);
    }

    void rebuilds() const {
        std::vector<reknit::Input> have = inputs(shards);
        have[LOST] = {};
        expect_rebuilt(DIRT, [&](auto want) { return code.decode(have, want); });
        Buffers damaged = shards;
        damaged[LOST][9] ^= 1;
        EXPECT(code.reconstruct(outputs(damaged), {LOST}) && damaged == shards);

        reknit::Plan plan = code.plan_repair({LOST}, SURVIVORS).value();
        EXPECT(plan.lost().value() == std::vector{LOST} && plan.cost(LEN).value().bytes == 1280);
        Buffers pieces = fetch(shards, plan.reads(LEN).value());
        expect_rebuilt(DIRT,
                       [&](auto out) { return plan.repair_pieces(LEN, inputs(pieces), out); });
        expect_rebuilt(DIRT, [&](auto out) { return plan.repair(have, out, pool); });
        expect_rebuilt(0, [&](auto out) {
            return plan.partial({0, 2}).value().accumulate(have, out) &&
                   plan.partial({3, 4, 5}).value().accumulate(have, out);
        });
        plan = code.plan_repair_with_least_read({LOST}, SURVIVORS, LEN, 1 << 20).value();
        EXPECT(plan.cost(LEN).value().reads == 4);

        Buffer range(20, DIRT);
        reknit::RangePlan part = code.plan_range(LOST, 70, 20, LEN, SURVIVORS).value();
        EXPECT(part.reads().value().size() == part.cost().value().reads);
        EXPECT(part.recover(have, range) && range == slice(shards[LOST], 70, 20));
        EXPECT(read(code.plan_object_range(500, 99, LEN, SURVIVORS).value(), shards, 99) ==
               slice(object, 500, 99));
    }

    void scrubs() const {
        const Buffer only_lost = {0, 1, 0, 0, 0, 0};
        Buffers damaged = shards;
        EXPECT(code.verify(inputs(damaged)));
        damaged[LOST][9] ^= 1;
        EXPECT(code.verify(inputs(damaged)).status() == REKNIT_ERROR_MISMATCH);
        EXPECT(code.locate(inputs(damaged)).value() == LOST);
        EXPECT(code.correct(outputs(damaged)).value() == only_lost && damaged == shards);

        damaged[LOST][9] ^= 1;
        uint64_t little = 1, plenty = 1 << 30;
        EXPECT(code.correct_within(outputs(damaged), little).status() == REKNIT_ERROR_BUDGET_SPENT);
        EXPECT(code.correct_within(outputs(damaged), plenty).value() == only_lost);
        EXPECT(little == 0 && plenty < 1 << 30);

        damaged[LOST][9] ^= 1;
        EXPECT(code.fill_gaps(outputs(damaged), {{LOST, 8, 3}}) && damaged == shards);
    }

    void updates() const {
        const Buffer delta = {0x5a};
        Buffers changed = shards;
        changed[LOST][70] ^= delta[0];
        EXPECT(code.update(LOST, 70, delta,
                           {reknit::output(changed[4]), reknit::output(changed[5])}));
        EXPECT(code.verify(inputs(changed)));
        std::vector<reknit::Read> ranges = code.update_ranges(LOST, 70, 1, LEN).value();
        Buffers pieces = fetch(shards, ranges);
        EXPECT(!pieces.empty() && code.update_pieces(LOST, 70, delta, LEN, outputs(pieces)));
        EXPECT(pieces == fetch(changed, ranges));
    }

    void stripes() const {
        auto striping = reknit::Striping::create(code, 768, 8, REKNIT_TAIL_EVEN).value();
        Buffers stored;
        for (size_t shard = 0; shard < SHARDS; shard++)
            stored.emplace_back(striping.shard_len(object.size(), shard), DIRT);
        std::array<uint32_t, SHARDS> sums{};
        EXPECT(striping.encode_object(object, outputs(stored)));
        EXPECT(striping.encode_object(object, outputs(stored), 4096, sums, pool));
        EXPECT(sums[5] == reknit::crc32c(0, stored[5]));
        EXPECT(read(striping.plan_range(object.size(), 700, 400, SURVIVORS).value(), stored, 400) ==
               slice(object, 700, 400));
        EXPECT(read(striping.plan_shard(object.size(), LOST, 30, 300, SURVIVORS).value(), stored,
                    300) == slice(stored[LOST], 30, 300));

        // An empty vector may have no pointer, and a short object leaves shards empty.
        Code rs = Code::create("rs:k=4,m=2").value();
        striping = reknit::Striping::create(rs, 768, 8, REKNIT_TAIL_SHORT).value();
        for (size_t len : {size_t{0}, size_t{5}}) {
            for (size_t shard = 0; shard < SHARDS; shard++)
                stored[shard] = Buffer(striping.shard_len(len, shard), DIRT);
            Buffer start = slice(object, 0, len);
            EXPECT(stored[LOST].empty() && striping.encode_object(start, outputs(stored)));
            EXPECT(read(striping.plan_range(len, 0, len, {5}).value(), stored, len) == start);
        }
    }

    void refuses() const {
        reknit::Result<Code> wrong = Code::create("clay:k=4,m=2,x=1");
        EXPECT(!wrong && reknit::status_name(wrong.status()) == "REKNIT_ERROR_INVALID_PROFILE");
        EXPECT(Code::create(std::string("rs:k=4,m=2\0,x=1", 15)).status() == wrong.status());
        EXPECT(Code().profile().empty() && Code().shards() == 0);
        EXPECT(Code().encode_shards({}).status() == REKNIT_ERROR_NULL_POINTER);
        EXPECT(code.update_ranges(9, 0, 1, LEN).status() == REKNIT_ERROR_INVALID_SHARD);
        // The message is the result's own, whatever has failed since.
        EXPECT(std::string(wrong.error().what()).find("\"x\"") != std::string::npos);

        Buffers all = shards;
        std::vector<reknit::Output> want = outputs(all);
        want.emplace_back();
        EXPECT(code.decode(inputs(shards), want).status() == REKNIT_ERROR_WRONG_COUNT);
        EXPECT(code.decode(inputs(shards), {}).status() == REKNIT_ERROR_WRONG_COUNT);
    }
};

}  // namespace

// It ends by taking the value of a failure, which throws or aborts.
int main() {
    {
        const Fixture fixture;
        fixture.describes();
        fixture.encodes();
        fixture.rebuilds();
        fixture.scrubs();
        fixture.updates();
        fixture.stripes();
        fixture.refuses();
    }
#ifdef __cpp_exceptions
    try {
        Pool::create(5000).value();
    } catch (const reknit::Error &error) {
        EXPECT(error.status() == REKNIT_ERROR_LIMIT_EXCEEDED);
        std::fprintf(stderr, "caught: %s\n", error.what());
    }
#else
    Pool::create(5000).value();
#endif
}
