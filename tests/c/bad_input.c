/* Each kind of bad input has its own status and a message with the values, and writes nothing. */
#include "stripe.h"

static stripe s;

/* Statuses are spelled as numbers, because programs are compiled against them. */
#define REFUSED(call, status, words)                        \
    do {                                                    \
        EXPECT((call) == (status));                         \
        EXPECT(strstr(reknit_last_error(), words) != NULL); \
        EXPECT(stripe_is_intact(&s));                       \
    } while (0)

static void profiles(void) {
    reknit_code *code = NULL;
    double figure = 0;
    REFUSED(reknit_code_new(NULL, &code), -1, "profile is NULL");
    REFUSED(reknit_code_new("rs:k=4,m=2", NULL), -1, "code is NULL");
    REFUSED(reknit_code_new("rs:k=4,m=2,x=1", &code), -2, "\"x\"");
    REFUSED(reknit_code_new("rs:k=4,m=\xff", &code), -2, "UTF-8");
    REFUSED(reknit_code_new("rs:k=200,m=100", &code), -3, "k=200 and m=100");
    REFUSED(reknit_code_new("clay:k=62,m=2", &code), -3, "65536");
    REFUSED(reknit_profile_figure("rs:k=4,m=2", 99, &figure), -17, "99");
    REFUSED(reknit_pool_new(1, NULL), -1, "pool is NULL");
    REFUSED(reknit_code_set_cache_limit(NULL, 0), -1, "code is NULL");
    reknit_pool *pool = NULL;
    REFUSED(reknit_pool_new(1025, &pool), -3, "not 1025");
    EXPECT(pool == NULL && code == NULL && figure == 0);
    EXPECT(reknit_code_shards(NULL) == 0 && reknit_code_data_sub_chunks(s.code, 6) == 0 &&
           !*reknit_code_profile(NULL));
    reknit_code_free(NULL);
    reknit_plan_free(NULL);
    reknit_range_plan_free(NULL);
    reknit_object_plan_free(NULL);
    reknit_pool_free(NULL);
}

static void encoding(void) {
    REFUSED(reknit_encode(NULL, s.data, 4, s.parity, 2, NULL), -1, "code is NULL");
    REFUSED(reknit_encode(s.code, NULL, 4, s.parity, 2, NULL), -1, "data is NULL");
    REFUSED(reknit_encode(s.code, s.data, 3, s.parity, 2, NULL), -4,
            "data has 3 entries, but this code needs 4");
    REFUSED(reknit_encode(s.code, s.data, 4, s.parity, SIZE_MAX, NULL), -4, "parity has");

    stripe bad = s;
    bad.data[2].ptr = NULL;
    REFUSED(reknit_encode(s.code, bad.data, 4, s.parity, 2, NULL), -1, "data[2].ptr is NULL");
    bad.parity[1].ptr = NULL;
    REFUSED(reknit_encode(s.code, s.data, 4, bad.parity, 2, NULL), -1, "parity[1].ptr is NULL");
    bad.parity[1] = (reknit_output){s.parity[1].ptr, 72};
    REFUSED(reknit_encode(s.code, s.data, 4, bad.parity, 2, NULL), -5,
            "shard 5 has 72 bytes, but needs 80");
    bad.parity[1].len = SIZE_MAX;
    REFUSED(reknit_encode(s.code, s.data, 4, bad.parity, 2, NULL), -5, "more than memory holds");
    bad.parity[1] = s.shards[3];
    REFUSED(reknit_encode(s.code, s.data, 4, bad.parity, 2, NULL), -7, "overlaps data[3]");
    bad.parity[1] = (reknit_output){s.parity[0].ptr + 79, 1};
    REFUSED(reknit_encode(s.code, s.data, 4, bad.parity, 2, NULL), -7, "overlaps parity[0]");

    bad.shards[5].ptr = NULL;
    REFUSED(reknit_encode_shards(s.code, bad.shards, 6, NULL), -1, "stripe[5].ptr is NULL");
    REFUSED(reknit_split(s.code, s.have[5], bad.shards, 6), -1, "stripe[5].ptr is NULL");
    REFUSED(reknit_split(s.code, (reknit_input){NULL, 5}, s.shards, 6), -1, "object.ptr is NULL");

    reknit_input no_data[4] = {{0}};
    reknit_output no_parity[2] = {{0}};
    EXPECT(reknit_encode(s.code, no_data, 4, no_parity, 2, NULL) == REKNIT_OK);
    REFUSED(reknit_encode(s.code, no_data, 4, s.parity, 2, NULL), -1, "data[0].ptr is NULL");
}

static void checksumming(void) {
    uint32_t sums[12] = {0}, *in_a_shard = (uint32_t *)(void *)s.shards[1].ptr;
    REFUSED(reknit_encode_checksummed(s.code, s.shards, 6, 0, sums, 12, NULL), -5, "blocks of 0");
    REFUSED(reknit_encode_checksummed(s.code, s.shards, 6, 39, sums, 12, NULL), -4, "needs 18");
    REFUSED(reknit_encode_checksummed(s.code, s.shards, 6, 40, sums, SIZE_MAX, NULL), -4,
            "needs 12");
    REFUSED(reknit_encode_checksummed(s.code, s.shards, 6, 40, NULL, 12, NULL), -1,
            "checksums is NULL");
    REFUSED(reknit_encode_checksummed(s.code, s.shards, 6, 40, in_a_shard, 12, NULL), -7,
            "overlaps checksums");
    stripe bad = s;
    bad.shards[0].len = 8;
    REFUSED(reknit_encode_checksummed(s.code, bad.shards, 6, 40, sums, 12, NULL), -5,
            "shard 0 has 8 bytes");
    bad.shards[0] = (reknit_output){NULL, 80};
    REFUSED(reknit_encode_checksummed(s.code, bad.shards, 6, 40, sums, 12, NULL), -1,
            "stripe[0].ptr is NULL");
    for (size_t i = 0; i < 12; i++) EXPECT(sums[i] == 0);

    reknit_output empty[6] = {{0}};
    EXPECT(reknit_encode_checksummed(s.code, empty, 6, 40, NULL, 0, NULL) == REKNIT_OK);
}

static void decoding_and_scrubbing(void) {
    stripe bad = s;
    reknit_output want[MOST] = {{0}};
    size_t corrupt = 99;
    EXPECT(reknit_decode(s.code, s.have, want, 6, NULL) == REKNIT_OK);
    REFUSED(reknit_decode(s.code, s.have, want, 32, NULL), -4, "have has 32 entries");
    bad.have[0].ptr = NULL;
    want[0] = s.shards[0];
    bad.have[3].len = 0;
    REFUSED(reknit_decode(s.code, bad.have, want, 6, NULL), -5, "shard 3 has 0 bytes");
    bad.have[3].ptr = NULL;
    REFUSED(reknit_verify(s.code, bad.have, 6, NULL), -8, "4 are available, and any 5");
    bad.have[4].ptr = NULL;
    REFUSED(reknit_decode(s.code, bad.have, want, 6, NULL), -8, "3 are available, and any 4");

    bad = s;
    bad.have[0].ptr = NULL;
    bad.have[1] = s.have[2];
    REFUSED(reknit_verify(s.code, bad.have, 6, NULL), -9, "5 shards");
    REFUSED(reknit_locate(s.code, bad.have, 6, &corrupt), -10, "[1, 2, 3, 4, 5]");
    REFUSED(reknit_locate(s.code, s.have, 6, &corrupt), -11, "agree");
    REFUSED(reknit_update(s.code, 0, 1, s.data[1], s.parity, 2), -12, "80 bytes at offset 1");
    REFUSED(reknit_update(s.code, 0, 0, s.have[4], s.parity, 2), -7, "overlaps delta");
    REFUSED(reknit_update_ranges(s.code, 4, 0, 1, 80, NULL, 0, &corrupt), -6,
            "shard 4 holds no user data");
    EXPECT(corrupt == 99);
}

static void repairing(void) {
    const size_t list[] = {0, 1, 2, 3, 4, 5, 6};
    reknit_plan *plan = NULL;
    REFUSED(reknit_plan_repair(s.code, list + 6, 1, list, 5, &plan), -6, "shard 6 does not exist");
    REFUSED(reknit_plan_repair(s.code, list + 2, 1, list, 5, &plan), -6,
            "shard 2 is both lost and available");
    REFUSED(reknit_plan_repair(s.code, list, 1, NULL, 5, &plan), -1, "available is NULL");
    REFUSED(reknit_plan_repair(s.code, list, SIZE_MAX, list + 1, 5, &plan), -4, "lost has");
    REFUSED(reknit_plan_repair(s.code, list, 1, list + 1, 3, &plan), -8, "3 are available");
    EXPECT(plan == NULL && reknit_plan_repair(s.code, list, 1, list + 1, 5, &plan) == REKNIT_OK);

    reknit_read read = {9, 9, 9};
    size_t count = 99;
    REFUSED(reknit_plan_reads(plan, 80, &read, 1, &count), -14, "5 ranges, but room for 1");
    REFUSED(reknit_plan_reads(plan, 81, NULL, 0, &count), -5, "81 bytes");
    EXPECT(read.shard == 9 && count == 99);

    reknit_input helpers[6] = {{0}};
    reknit_output rebuilt[6] = {s.shards[0]};
    REFUSED(reknit_repair(plan, helpers, rebuilt, 6, NULL), -13,
            "shard 1 has no buffer in helpers");
    REFUSED(reknit_plan_lost(plan, &read.shard, 0, &count), -14, "1 lost shards, but room for 0");

    reknit_input pieces[5];
    for (size_t i = 0; i < 5; i++) pieces[i] = (reknit_input){s.have[i + 1].ptr, 40};
    REFUSED(reknit_repair_pieces(plan, 80, pieces, SIZE_MAX, rebuilt, 6, NULL), -4, "pieces has");
    REFUSED(reknit_repair_pieces(plan, 80, NULL, 5, rebuilt, 6, NULL), -1, "pieces is NULL");
    REFUSED(reknit_repair_pieces(plan, 81, pieces, 5, rebuilt, 6, NULL), -5, "81 bytes");
    rebuilt[0].len = 40;
    REFUSED(reknit_repair_pieces(plan, 80, pieces, 5, rebuilt, 6, NULL), -5,
            "shard 0 has 40 bytes, but needs 80");
    rebuilt[0] = (reknit_output){(uint8_t *)&pieces[4], sizeof pieces[4]};
    REFUSED(reknit_repair_pieces(plan, 80, pieces, 5, rebuilt, 6, NULL), -7, "the array of pieces");
    rebuilt[0] = s.shards[0];
    pieces[4].ptr = s.have[0].ptr + 40;
    REFUSED(reknit_repair_pieces(plan, 80, pieces, 5, rebuilt, 6, NULL), -7, "overlaps pieces[4]");
    pieces[4].ptr = NULL;
    REFUSED(reknit_repair_pieces(plan, 80, pieces, 5, rebuilt, 6, NULL), -1, "pieces[4].ptr is");
    pieces[4].len = 0;
    REFUSED(reknit_repair_pieces(plan, 80, pieces, 5, rebuilt, 6, NULL), -5, "40 in pieces[4]");
    reknit_plan_free(plan);
}

static void reconstructing(void) {
    const size_t list[] = {0, 5, 1, 1, 6};
    stripe bad = s;
    REFUSED(reknit_reconstruct(s.code, s.shards, 5, list, 1, NULL), -4, "stripe has 5 entries");
    REFUSED(reknit_reconstruct(s.code, s.shards, 6, NULL, 1, NULL), -1, "lost is NULL");
    REFUSED(reknit_reconstruct(s.code, s.shards, 6, list, 3, NULL), -8, "3 are available");
    REFUSED(reknit_reconstruct(s.code, s.shards, 6, list + 2, 2, NULL), -6, "1 is repeated");
    REFUSED(reknit_reconstruct(s.code, s.shards, 6, list + 4, 1, NULL), -6, "6 does not exist");
    bad.shards[5].ptr = NULL;
    REFUSED(reknit_reconstruct(s.code, bad.shards, 6, list, 2, NULL), -13, "shard 5 has no buffer");
    bad.shards[5] = s.shards[0];
    REFUSED(reknit_reconstruct(s.code, bad.shards, 6, list, 1, NULL), -7, "overlaps stripe[0]");
}

/* Shards 0 and 5 are wrong in the same column, which is one too many. */
static void correcting(void) {
    uint8_t changed[6] = {9, 9, 9, 9, 9, 9};
    REFUSED(reknit_correct(s.code, s.shards, 6, NULL, NULL), -1, "changed is NULL");
    REFUSED(reknit_correct(s.code, s.shards, 7, changed, NULL), -4, "stripe has 7 entries");
    REFUSED(reknit_correct(s.code, s.shards, 6, s.shards[2].ptr + 70, NULL), -7,
            "overlaps changed");
    REFUSED(reknit_correct(s.code, s.shards, 6, changed, NULL), -10, "the shards disagree");
    uint64_t budget = UINT64_MAX;
    REFUSED(reknit_correct_within(s.code, s.shards, 6, changed, NULL, NULL), -1, "budget is NULL");
    REFUSED(reknit_correct_within(s.code, s.shards, 6, changed, (void *)s.shards[2].ptr, NULL), -7,
            "overlaps budget");
    REFUSED(reknit_correct_within(s.code, s.shards, 6, changed, &budget, NULL), -10, "column");
    budget = 10;
    REFUSED(reknit_correct_within(s.code, s.shards, 6, changed, &budget, NULL), -19, "10 were");
    EXPECT(budget == 0);
    stripe bad = s;
    bad.shards[2] = (reknit_output){changed + 5, 1};
    REFUSED(reknit_correct(s.code, bad.shards, 6, changed, NULL), -7, "overlaps changed");
    bad.shards[1].ptr = bad.shards[2].ptr = NULL;
    REFUSED(reknit_correct(s.code, bad.shards, 6, changed, NULL), -8, "4 are available");
    for (size_t shard = 0; shard < 6; shard++) EXPECT(changed[shard] == 9);
}

static void reading_an_object(void) {
    const size_t list[] = {1, 2, 3};
    reknit_object_plan *plan = NULL;
    REFUSED(reknit_plan_object_range(s.code, 300, 21, 80, list, 3, &plan), -12, "the 320 bytes");
    REFUSED(reknit_plan_object_range(s.code, 79, 2, 80, list, 3, &plan), -8, "3 are available");
    REFUSED(reknit_plan_object_range(s.code, 80, 2, 80, list, 3, NULL), -1, "plan is NULL");
    EXPECT(!plan && reknit_plan_object_range(s.code, 80, 80, 80, list, 3, &plan) == REKNIT_OK);
    REFUSED(reknit_read_object(NULL, s.have + 1, 1, s.shards[0]), -1, "plan is NULL");
    REFUSED(reknit_read_object(plan, s.have + 1, 2, s.shards[0]), -4, "pieces has 2 entries");
    REFUSED(reknit_read_object(plan, s.have + 1, 1, s.shards[1]), -7, "overlaps pieces");
    REFUSED(reknit_read_object(plan, s.have + 1, 1, (reknit_output){NULL, 80}), -1, "range.ptr");
    REFUSED(reknit_read_object(plan, s.have + 1, 1, (reknit_output){s.shards[0].ptr, 79}), -5,
            "79 bytes, but the plan reads 80");
    reknit_object_plan_free(plan);

    EXPECT(reknit_plan_object_range(s.code, 9, 0, 80, NULL, 0, &plan) == REKNIT_OK);
    EXPECT(reknit_read_object(plan, NULL, 0, (reknit_output){NULL, 0}) == REKNIT_OK);
    reknit_object_plan_free(plan);
}

int main(void) {
    s = stripe_new("clay:k=4,m=2", 10);
    /* Parity that no call would produce, so that a write of even the right bytes shows. */
    s.original[5][0] = s.shards[5].ptr[0] ^= 1;
    s.original[0][0] = s.shards[0].ptr[0] ^= 1;
    profiles();
    encoding();
    checksumming();
    repairing();
    reconstructing();
    correcting();
    reading_an_object();
    s.original[5][0] = s.shards[5].ptr[0] ^= 1;
    s.original[0][0] = s.shards[0].ptr[0] ^= 1;
    decoding_and_scrubbing();
    stripe_free(&s);
    return EXIT_SUCCESS;
}
