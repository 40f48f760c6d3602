/* Every verb of the C API, on every family. */
#include "stripe.h"

static const size_t LOST = 1;

static size_t survivors(const stripe *s, size_t *list) {
    for (size_t i = 0; i + 1 < s->count; i++) list[i] = i + (i >= LOST);
    return s->count - 1;
}

static void decodes(stripe *s, const reknit_pool *pool) {
    reknit_input have[MOST];
    reknit_output want[MOST] = {{0}};
    memcpy(have, s->have, sizeof have);
    for (size_t shard = 0; shard < s->count - reknit_code_needed_shards(s->code); shard++) {
        have[shard].ptr = NULL;
        want[shard] = s->shards[shard];
        memset(want[shard].ptr, DIRT, s->len);
    }
    EXPECT(reknit_decode(s->code, have, want, s->count, pool) == REKNIT_OK && stripe_is_intact(s));
}

static void reconstructs(stripe *s, const reknit_pool *pool) {
    const size_t lost[] = {LOST, s->count - 1};
    reknit_output shards[MOST];
    memcpy(shards, s->shards, sizeof shards);
    memset(shards[lost[0]].ptr, DIRT, s->len);
    memset(shards[lost[1]].ptr, DIRT, s->len);
    EXPECT(reknit_reconstruct(s->code, shards, s->count, lost, 2, pool) == REKNIT_OK &&
           stripe_is_intact(s));
    shards[0].ptr = NULL;
    memset(shards[LOST].ptr, DIRT, s->len);
    EXPECT(reknit_reconstruct(s->code, shards, s->count, lost, 1, pool) == REKNIT_OK &&
           stripe_is_intact(s));
}

static void expect_totals(reknit_cost cost, const reknit_read *reads, size_t count) {
    size_t bytes = 0, helpers = 0;
    for (size_t i = 0; i < count; i++) {
        bytes += reads[i].len;
        helpers += i == 0 || reads[i].shard != reads[i - 1].shard;
    }
    EXPECT(cost.bytes == bytes && cost.reads == count && cost.helpers == helpers);
}

static void fetch(const stripe *s, const reknit_read *reads, size_t count, reknit_input *helpers) {
    for (const reknit_read *read = reads; read < reads + count; read++) {
        reknit_input *helper = &helpers[read->shard];
        uint8_t *joined = realloc((void *)helper->ptr, helper->len + read->len);
        memcpy(joined + helper->len, s->original[read->shard] + read->offset, read->len);
        *helper = (reknit_input){joined, helper->len + read->len};
    }
}

static void release(reknit_input *helpers) {
    for (size_t shard = 0; shard < MOST; shard++) free((void *)helpers[shard].ptr);
}

static void repairs_whole_and_by_partial_sums(stripe *s, const reknit_pool *pool) {
    size_t available[MOST], available_count = survivors(s, available), count;
    reknit_code *short_lived;
    reknit_plan *plan, *partial;
    EXPECT(reknit_code_new(reknit_code_profile(s->code), &short_lived) == REKNIT_OK);
    EXPECT(reknit_plan_repair(short_lived, &LOST, 1, available, available_count, &plan) ==
           REKNIT_OK);
    reknit_code_free(short_lived);

    reknit_cost cost;
    double traffic;
    EXPECT(reknit_plan_reads(plan, s->len, NULL, 0, &count) == REKNIT_OK);
    EXPECT(reknit_plan_cost(plan, s->len, &cost) == REKNIT_OK && cost.reads == count);
    EXPECT(reknit_profile_figure(reknit_code_profile(s->code), REKNIT_FIGURE_REPAIR_TRAFFIC,
                                 &traffic) == REKNIT_OK);
    EXPECT(cost.bytes == (size_t)(traffic * (double)s->len + 0.5));
    reknit_read *reads = malloc(count * sizeof *reads);
    EXPECT(reknit_plan_reads(plan, s->len, reads, count, &count) == REKNIT_OK);
    expect_totals(cost, reads, count);

    size_t lost = 99, lost_count = 99;
    EXPECT(reknit_plan_lost(plan, &lost, 1, &lost_count) == REKNIT_OK);
    EXPECT(lost == LOST && lost_count == 1);

    reknit_input helpers[MOST] = {{0}};
    reknit_output rebuilt[MOST] = {{0}};
    fetch(s, reads, count, helpers);
    rebuilt[LOST] = s->shards[LOST];
    memset(rebuilt[LOST].ptr, DIRT, s->len);
    EXPECT(reknit_repair(plan, helpers, rebuilt, s->count, pool) == REKNIT_OK &&
           stripe_is_intact(s));

    reknit_input *pieces = pieces_new(s, reads, count);
    memset(rebuilt[LOST].ptr, DIRT, s->len);
    EXPECT(reknit_repair_pieces(plan, s->len, pieces, count, rebuilt, s->count, pool) == REKNIT_OK);
    EXPECT(stripe_is_intact(s));
    pieces_free(pieces, count);

    memset(rebuilt[LOST].ptr, 0, s->len);
    for (size_t i = 0; i < available_count; i++) {
        EXPECT(reknit_plan_partial(plan, &available[i], 1, &partial) == REKNIT_OK);
        EXPECT(reknit_plan_cost(partial, s->len, &cost) == REKNIT_OK);
        EXPECT(cost.bytes == helpers[available[i]].len);
        EXPECT(reknit_accumulate(partial, helpers, rebuilt, s->count, pool) == REKNIT_OK);
        reknit_plan_free(partial);
    }
    EXPECT(stripe_is_intact(s));
    release(helpers);
    free(reads);
    reknit_plan_free(plan);
}

static void recovers_a_range(stripe *s) {
    size_t available[MOST], offset = s->len / 3, count;
    reknit_output range = {memset(malloc(s->len / 2), DIRT, s->len / 2), s->len / 2};
    reknit_range_plan *plan;
    reknit_cost cost;
    EXPECT(reknit_plan_range(s->code, LOST, offset, range.len, s->len, available,
                             survivors(s, available), &plan) == REKNIT_OK);
    EXPECT(reknit_range_plan_cost(plan, &cost) == REKNIT_OK);
    reknit_read *reads = malloc(cost.reads * sizeof *reads);
    EXPECT(reknit_range_plan_reads(plan, reads, cost.reads, &count) == REKNIT_OK);
    expect_totals(cost, reads, count);
    reknit_input helpers[MOST] = {{0}};
    fetch(s, reads, count, helpers);
    EXPECT(reknit_recover_range(plan, helpers, s->count, range) == REKNIT_OK);
    EXPECT(!memcmp(range.ptr, s->original[LOST] + offset, range.len));
    release(helpers);
    free(reads);
    free(range.ptr);
    reknit_range_plan_free(plan);
}

/* From the middle of the first shard's data, over the lost shard, to one byte into the next. */
/* Runs a plan that must do without the lost shard, and frees it. */
static void read_object(const stripe *s, reknit_object_plan *plan, reknit_output range) {
    size_t count;
    reknit_cost cost;
    EXPECT(reknit_object_plan_reads(plan, NULL, 0, &count) == REKNIT_OK);
    reknit_read *reads = malloc(count * sizeof *reads);
    EXPECT(reknit_object_plan_reads(plan, reads, count, &count) == REKNIT_OK);
    EXPECT(reknit_object_plan_cost(plan, &cost) == REKNIT_OK);
    expect_totals(cost, reads, count);
    for (size_t i = 0; i < count; i++) EXPECT(reads[i].shard != LOST);
    reknit_input *pieces = pieces_new(s, reads, count);
    memset(range.ptr, DIRT, range.len);
    EXPECT(reknit_read_object(plan, pieces, count, range) == REKNIT_OK);
    pieces_free(pieces, count);
    free(reads);
    reknit_object_plan_free(plan);
}

static void reads_a_range_of_the_object(stripe *s) {
    size_t available[MOST], offset = s->data[0].len / 2;
    size_t head = s->data[0].len - offset, len = head + s->data[1].len + 1;
    reknit_output range = {malloc(len), len};
    reknit_object_plan *plan;
    EXPECT(reknit_plan_object_range(s->code, offset, len, s->len, available,
                                    survivors(s, available), &plan) == REKNIT_OK);
    read_object(s, plan, range);
    EXPECT(!memcmp(range.ptr, s->data[0].ptr + offset, head));
    EXPECT(!memcmp(range.ptr + head, s->data[1].ptr, s->data[1].len));
    EXPECT(range.ptr[len - 1] == s->data[2].ptr[0]);
    free(range.ptr);
}

/* Two shards are wrong, each in a byte column of its own. */
static void corrects(stripe *s, const reknit_pool *pool) {
    uint8_t changed[MOST];
    memset(changed, DIRT, sizeof changed);
    s->shards[LOST].ptr[2] ^= 0x10;
    s->shards[s->count - 1].ptr[s->len - 1] ^= 0x81;
    EXPECT(reknit_correct(s->code, s->shards, s->count, changed, pool) == REKNIT_OK);
    EXPECT(stripe_is_intact(s) && changed[s->count] == DIRT);
    for (size_t shard = 0; shard < s->count; shard++)
        EXPECT(changed[shard] == (shard == LOST || shard == s->count - 1));
    EXPECT(reknit_correct(s->code, s->shards, s->count, changed, pool) == REKNIT_OK);
    EXPECT(stripe_is_intact(s) && !memchr(changed, 1, s->count));

    uint64_t budget = UINT64_MAX;
    s->shards[LOST].ptr[2] ^= 0x10;
    EXPECT(reknit_correct_within(s->code, s->shards, s->count, changed, &budget, pool) ==
           REKNIT_OK);
    EXPECT(stripe_is_intact(s) && changed[LOST]);

    const reknit_read gap = {LOST, 1, 2};
    s->shards[LOST].ptr[2] ^= 0x10;
    EXPECT(reknit_fill_gaps(s->code, s->shards, s->count, &gap, 1) == REKNIT_OK);
    EXPECT(stripe_is_intact(s));
}

static void scrubs_and_updates(stripe *s, const reknit_pool *pool) {
    const uint8_t change = 0x5a;
    size_t corrupt = 99, count;
    EXPECT(reknit_locate(s->code, s->have, s->count, &corrupt) == REKNIT_ERROR_NO_MISMATCH &&
           corrupt == 99);
    s->shards[s->count - 1].ptr[0] ^= change;
    EXPECT(reknit_locate(s->code, s->have, s->count, &corrupt) == REKNIT_OK);
    EXPECT(corrupt == s->count - 1);
    s->shards[s->count - 1].ptr[0] ^= change;
    s->shards[LOST].ptr[2] ^= change;
    EXPECT(reknit_verify(s->code, s->have, s->count, pool) == REKNIT_ERROR_MISMATCH);
    EXPECT(reknit_locate(s->code, s->have, s->count, &corrupt) == REKNIT_OK && corrupt == LOST);
    EXPECT(reknit_update_ranges(s->code, LOST, 2, 1, s->len, NULL, 0, &count) == REKNIT_OK &&
           count >= 2);
    EXPECT(reknit_update(s->code, LOST, 2, (reknit_input){&change, 1}, s->parity,
                         s->parity_count) == REKNIT_OK);
    EXPECT(reknit_verify(s->code, s->have, s->count, pool) == REKNIT_OK && !stripe_is_intact(s));
}

/* An object of one stripe and a bit, and a range of it and of a shard while that shard is away. */
static void stripes_an_object(const stripe *s, const reknit_pool *pool) {
    uint8_t range[3];
    const size_t stripe_len = s->len - 4;
    const reknit_input object = s->have[0];
    reknit_output stored[MOST];
    reknit_striping *striping;
    uint32_t sums[MOST];
    size_t available[MOST], count = survivors(s, available);
    EXPECT(reknit_striping_new(s->code, stripe_len, 1, REKNIT_TAIL_EVEN, &striping) == REKNIT_OK);
    stripe copy = *s;
    for (size_t shard = 0; shard < s->count; shard++) {
        size_t len = reknit_striping_shard_len(striping, object.len, shard);
        copy.original[shard] = memset(malloc(len), DIRT, len);
        stored[shard] = (reknit_output){copy.original[shard], len};
    }
    EXPECT(reknit_encode_object(striping, object, stored, s->count, 1 << 30, sums, s->count,
                                pool) == REKNIT_OK);
    uint32_t head = reknit_crc32c(0, (reknit_input){stored[LOST].ptr, 1});
    uint32_t tail = reknit_crc32c(0, (reknit_input){stored[LOST].ptr + 1, stored[LOST].len - 1});
    EXPECT(reknit_crc32c_combine(head, tail, stored[LOST].len - 1) == sums[LOST]);

    reknit_object_plan *plans[2];
    const uint8_t *expected[] = {object.ptr + stripe_len - 1, stored[LOST].ptr + 1};
    EXPECT(reknit_plan_striped_range(striping, object.len, stripe_len - 1, 3, available, count,
                                     &plans[0]) == REKNIT_OK);
    EXPECT(reknit_plan_striped_shard(striping, object.len, LOST, 1, 3, available, count,
                                     &plans[1]) == REKNIT_OK);
    for (int i = 0; i < 2; i++) {
        read_object(&copy, plans[i], (reknit_output){range, 3});
        EXPECT(!memcmp(range, expected[i], 3));
    }
    for (size_t shard = 0; shard < s->count; shard++) free(stored[shard].ptr);
    reknit_striping_free(striping);
}

/* A second update of the same bytes undoes the first. */
static void updates_pieces(stripe *s) {
    const reknit_input delta = {(const uint8_t *)"\x5a", 1};
    size_t count;
    EXPECT(reknit_update_ranges(s->code, LOST, 2, 1, s->len, NULL, 0, &count) == REKNIT_OK);
    reknit_read *ranges = malloc(count * sizeof *ranges);
    reknit_output *pieces = malloc(count * sizeof *pieces);
    EXPECT(reknit_update_ranges(s->code, LOST, 2, 1, s->len, ranges, count, &count) == REKNIT_OK);
    for (size_t i = 0; i < count; i++)
        pieces[i] =
            (reknit_output){s->shards[ranges[i].shard].ptr + ranges[i].offset, ranges[i].len};
    EXPECT(reknit_update_pieces(s->code, LOST, 2, delta, s->len, pieces, count) == REKNIT_OK);
    EXPECT(!stripe_is_intact(s));
    EXPECT(reknit_update(s->code, LOST, 2, delta, s->parity, s->parity_count) == REKNIT_OK);
    EXPECT(stripe_is_intact(s));
    free(ranges);
    free(pieces);
}

static void splits_and_joins(stripe *s) {
    uint8_t joined[6] = {0};
    EXPECT(reknit_code_shard_len(s->code, 6) <= s->len);
    EXPECT(reknit_split(s->code, (reknit_input){(const uint8_t *)"object", 6}, s->shards,
                        s->count) == REKNIT_OK);
    EXPECT(reknit_encode_shards(s->code, s->shards, s->count, NULL) == REKNIT_OK);
    EXPECT(reknit_verify(s->code, s->have, s->count, NULL) == REKNIT_OK &&
           s->shards[LOST].ptr[2] == 0);
    EXPECT(reknit_join(s->code, s->have, s->count, (reknit_output){joined, 6}) == REKNIT_OK &&
           !memcmp(joined, "object", 6));
}

static void encodes_only_the_wanted_parity(stripe *s) {
    reknit_output parity[MOST] = {{0}};
    parity[1] = s->parity[1];
    memset(parity[1].ptr, DIRT, parity[1].len);
    EXPECT(reknit_encode(s->code, s->data, s->data_count, parity, s->parity_count, NULL) ==
               REKNIT_OK &&
           stripe_is_intact(s));
}

/* Bit by bit, from the definition. */
static uint32_t crc32c(const uint8_t *bytes, size_t len) {
    uint32_t crc = 0xffffffff;
    for (size_t i = 0; i < len; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
    }
    return ~crc;
}

static void encodes_with_checksums(stripe *s, const reknit_pool *pool) {
    size_t block_len = s->len / 3 + 1, count = 3 * s->count;
    uint32_t *checksums = malloc(count * sizeof *checksums);
    memset(checksums, DIRT, count * sizeof *checksums);
    for (size_t part = 0; part < s->parity_count; part++)
        memset(s->parity[part].ptr, DIRT, s->parity[part].len);
    EXPECT(reknit_encode_checksummed(s->code, s->shards, s->count, block_len, checksums, count,
                                     pool) == REKNIT_OK);
    EXPECT(stripe_is_intact(s) && crc32c((const uint8_t *)"123456789", 9) == 0xe3069283);
    for (size_t i = 0; i < count; i++) {
        size_t start = i % 3 * block_len, len = i % 3 < 2 ? block_len : s->len - start;
        EXPECT(checksums[i] == crc32c(s->original[i / 3] + start, len));
    }
    free(checksums);
}

static double figure(int selector) {
    double value = -1;
    EXPECT(reknit_profile_figure("zigzag:k=5,m=3", selector, &value) == REKNIT_OK);
    return value;
}

/* No two of these answers are alike, so that a mix-up shows. */
static void gives_known_answers(void) {
    EXPECT(figure(REKNIT_FIGURE_SHARDS) == 8 && figure(REKNIT_FIGURE_TOLERATED_LOSSES) == 3);
    EXPECT(figure(REKNIT_FIGURE_SUB_CHUNKS) == 243 && figure(REKNIT_FIGURE_REPAIR_HELPERS) == 7);
    EXPECT((int)(100 * figure(REKNIT_FIGURE_STORAGE_OVERHEAD) + 0.5) == 160);
    EXPECT((int)(100 * figure(REKNIT_FIGURE_REPAIR_TRAFFIC)) == 233);
    EXPECT(figure(REKNIT_FIGURE_PARITY_REPAIR_TRAFFIC) == 5);

    reknit_code *code;
    EXPECT(reknit_code_new("clay:m=4,k=10", &code) == REKNIT_OK);
    EXPECT(!strcmp(reknit_code_profile(code), "clay:k=10,m=4,d=13,matrix=jerasure,coupling=ceph"));
    EXPECT(reknit_code_shards(code) == 14 && reknit_code_needed_shards(code) == 10);
    EXPECT(reknit_code_sub_chunks(code) == 256 && reknit_code_shard_len(code, 10 << 20) == 1 << 20);
    EXPECT(reknit_code_cache_limit(code) == 32 << 20);
    EXPECT(reknit_code_set_cache_limit(code, 12345) == REKNIT_OK);
    EXPECT(reknit_code_cache_limit(code) == 12345);

    const size_t shards[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13};
    for (size_t least_read = 4 << 10; least_read <= 64 << 10; least_read <<= 4) {
        reknit_plan *plan;
        reknit_cost cost;
        EXPECT(reknit_plan_repair_with_least_read(code, shards + 13, 1, shards, 13, 1 << 20,
                                                  least_read, &plan) == REKNIT_OK);
        EXPECT(reknit_plan_cost(plan, 1 << 20, &cost) == REKNIT_OK);
        EXPECT(cost.reads == (least_read == 4 << 10 ? 13 * 64 : 10));
        reknit_plan_free(plan);
    }
    reknit_code_free(code);

    reknit_read ranges[2];
    size_t count = 0;
    EXPECT(reknit_code_new("rs:k=4,m=2", &code) == REKNIT_OK);
    EXPECT(reknit_update_ranges(code, 1, 30, 7, 100, ranges, 2, &count) == REKNIT_OK && count == 2);
    EXPECT(ranges[1].shard == 5 && ranges[1].offset == 30 && ranges[1].len == 7);
    reknit_code_free(code);
}

/* The widest code's lists are as long as any may be. */
static void heeds_the_order_of_helpers(void) {
    size_t last_first[256];
    reknit_code *code;
    reknit_plan *plan, *partial;
    reknit_read reads[2];
    size_t count = 0;
    for (size_t i = 0; i < 256; i++) last_first[i] = 255 - i;
    EXPECT(reknit_code_new("rs:k=2,m=254", &code) == REKNIT_OK);
    EXPECT(reknit_plan_repair(code, NULL, 0, last_first, 256, &plan) == REKNIT_OK);
    reknit_plan_free(plan);
    EXPECT(reknit_plan_repair(code, last_first + 255, 1, last_first, 255, &plan) == REKNIT_OK);
    EXPECT(reknit_plan_partial(plan, last_first, 3, &partial) == REKNIT_OK);
    EXPECT(reknit_plan_reads(partial, 10, reads, 2, &count) == REKNIT_OK && count == 2);
    EXPECT(reads[0].shard == 254 && reads[1].shard == 255);
    reknit_plan_free(partial);
    reknit_plan_free(plan);
    reknit_code_free(code);
}

int main(void) {
    static const struct {
        const char *profile;
        size_t sub_chunk_len;
    } CASES[] = {{"rs:k=5,m=6", 333},
                 {"clay:k=10,m=4", 7},
                 {"clay:k=4,m=2", 50001},
                 {"clay:k=4,m=2,matrix=rdp", 65},
                 {"less:k=4,m=2", 99},
                 {"lrc:k=6,m=2,groups=3", 1000},
                 {"zigzag:k=3,m=3,repair=all", 31},
                 {"zigzag:k=3,m=3,d=4", 130},
                 {"layered:n=6,w=2,gamma=1,k=4", 257}};
    reknit_pool *pool;
    EXPECT(reknit_pool_new(2, &pool) == REKNIT_OK);
    EXPECT(*reknit_version() && *reknit_kernel_name() && !*reknit_last_error());
    EXPECT(!strcmp(reknit_status_name(REKNIT_OK), "REKNIT_OK"));
    gives_known_answers();
    heeds_the_order_of_helpers();
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) {
        stripe s = stripe_new(CASES[i].profile, CASES[i].sub_chunk_len);
        encodes_only_the_wanted_parity(&s);
        encodes_with_checksums(&s, pool);
        decodes(&s, pool);
        repairs_whole_and_by_partial_sums(&s, pool);
        reconstructs(&s, pool);
        recovers_a_range(&s);
        reads_a_range_of_the_object(&s);
        stripes_an_object(&s, pool);
        updates_pieces(&s);
        corrects(&s, pool);
        scrubs_and_updates(&s, pool);
        splits_and_joins(&s);
        stripe_free(&s);
    }
    reknit_pool_free(pool);
    return EXIT_SUCCESS;
}
