/* Striped objects, checksums, and the calls that rewrite listed ranges. */
#include "stripe.h"

/* Statuses are spelled as numbers, because programs are compiled against them. */
#define REFUSED(call, status, words) EXPECT((call) == (status) && strstr(reknit_last_error(), words))

static const reknit_input object = {(const uint8_t *)"ABCDEFGHIJKLMNOPQ", 17};
static const char *const expected[] = {"ABCDMNOP", "EFGHQ", "IJKL", "\xda\x57\x2c\x54\x9d\x3a\xce\x30",
                                       "\x82\x31\xab\x1b\xe3\x9d\xda\x14"};

static reknit_input text(const char *text) {
    return (reknit_input){(const uint8_t *)text, strlen(text)};
}

static void checksums(void) {
    uint32_t head = reknit_crc32c(0, text("1234")), rest = reknit_crc32c(0, text("56789"));
    EXPECT(reknit_crc32c(head, text("56789")) == 0xe3069283);
    EXPECT(reknit_crc32c_combine(head, rest, 5) == 0xe3069283);
    EXPECT(reknit_crc32c(head, (reknit_input){NULL, 0}) == head);
    EXPECT(reknit_crc32c(head, (reknit_input){NULL, 5}) == head);
}

/* As HDFS would, with cells of four bytes. Its code is gone before it is used. */
static reknit_striping *toy_striping(void) {
    reknit_code *code;
    reknit_striping *striping = NULL;
    EXPECT(reknit_code_new("rs:k=3,m=2,matrix=isal-cauchy", &code) == REKNIT_OK);
    REFUSED(reknit_striping_new(NULL, 12, 1, REKNIT_TAIL_EVEN, &striping), -1, "code is NULL");
    REFUSED(reknit_striping_new(code, 12, 1, REKNIT_TAIL_EVEN, NULL), -1, "striping is NULL");
    REFUSED(reknit_striping_new(code, 0, 1, REKNIT_TAIL_EVEN, &striping), -5, "stripe_len=0");
    REFUSED(reknit_striping_new(code, 12, 3, REKNIT_TAIL_SHORT, &striping), -5, "cell of 4 bytes");
    REFUSED(reknit_striping_new(code, 12, 1, 2, &striping), -17, "tail is 2");
    EXPECT(striping == NULL && REKNIT_TAIL_EVEN == 0 && REKNIT_TAIL_SHORT == 1);
    EXPECT(reknit_striping_new(code, 12, 1, REKNIT_TAIL_SHORT, &striping) == REKNIT_OK);
    reknit_code_free(code);
    return striping;
}

static void writing(const reknit_striping *striping) {
    reknit_output stored[5];
    uint32_t sums[8] = {0}, *sum = sums;
    for (size_t shard = 0; shard < 5; shard++) {
        size_t len = reknit_striping_shard_len(striping, object.len, shard);
        EXPECT(len == strlen(expected[shard]));
        stored[shard] = (reknit_output){memset(malloc(len), DIRT, len), len};
    }
    EXPECT(!reknit_striping_shard_len(striping, 17, 5) && !reknit_striping_shard_len(NULL, 17, 0));

    reknit_input shorter = {object.ptr, 16}, inside = {(const uint8_t *)sums, 17};
    REFUSED(reknit_encode_object(NULL, object, stored, 5, 0, NULL, 0, NULL), -1, "striping is NULL");
    REFUSED(reknit_encode_object(striping, object, stored, 4, 0, NULL, 0, NULL), -4, "4 entries");
    REFUSED(reknit_encode_object(striping, shorter, stored, 5, 0, NULL, 0, NULL), -5, "shard 1 has 5");
    REFUSED(reknit_encode_object(striping, object, stored, 5, 5, sums, 7, NULL), -4, "needs 8");
    REFUSED(reknit_encode_object(striping, object, stored, 5, 5, NULL, 8, NULL), -1, "checksums");
    REFUSED(reknit_encode_object(striping, inside, stored, 5, 5, sums, 8, NULL), -7, "overlaps object");
    free(stored[1].ptr);
    stored[1].ptr = NULL;
    REFUSED(reknit_encode_object(striping, object, stored, 5, 0, NULL, 0, NULL), -1, "stored[1].ptr");
    EXPECT(stored[0].ptr[0] == DIRT && stored[4].ptr[0] == DIRT && sums[0] == 0);

    stored[1].len = 0;
    EXPECT(reknit_encode_object(striping, object, stored, 5, 5, sums, 8, NULL) == REKNIT_OK);
    for (size_t shard = 0; shard < 5; shard++) {
        reknit_input bytes = text(expected[shard]);
        EXPECT(shard == 1 || !memcmp(stored[shard].ptr, bytes.ptr, bytes.len));
        for (size_t at = 0; at < bytes.len; at += 5) {
            reknit_input block = {bytes.ptr + at, bytes.len - at < 5 ? bytes.len - at : 5};
            EXPECT(*sum++ == reknit_crc32c(0, block));
        }
        free(stored[shard].ptr);
    }
}

/* Frees the plan. */
static void expect_to_read(reknit_object_plan *plan, const char *bytes) {
    reknit_read reads[8];
    reknit_input pieces[8];
    size_t count, len = strlen(bytes);
    EXPECT(reknit_object_plan_reads(plan, reads, 8, &count) == REKNIT_OK);
    for (size_t i = 0; i < count; i++) {
        reknit_input shard = text(expected[reads[i].shard]);
        EXPECT(reads[i].offset + reads[i].len <= shard.len);
        pieces[i] = (reknit_input){shard.ptr + reads[i].offset, reads[i].len};
    }
    reknit_output range = {memset(malloc(len), DIRT, len), len};
    EXPECT(reknit_read_object(plan, pieces, count, range) == REKNIT_OK);
    EXPECT(!memcmp(range.ptr, bytes, len));
    free(range.ptr);
    reknit_object_plan_free(plan);
}

static void reading(const reknit_striping *striping) {
    const size_t up[] = {4, 3, 2};
    reknit_object_plan *plan = NULL;
    REFUSED(reknit_plan_striped_range(NULL, 17, 0, 1, up, 3, &plan), -1, "striping is NULL");
    REFUSED(reknit_plan_striped_range(striping, 17, 2, 16, up, 3, &plan), -12, "the 17 bytes");
    REFUSED(reknit_plan_striped_range(striping, 17, 2, 15, up, 2, &plan), -8, "2 are available");
    REFUSED(reknit_plan_striped_shard(striping, 17, 1, 0, 6, up, 3, &plan), -12, "the 5 bytes");
    REFUSED(reknit_plan_striped_shard(striping, 17, 5, 0, 0, up, 3, &plan), -6, "shard 5");
    EXPECT(plan == NULL);
    EXPECT(reknit_plan_striped_range(striping, 17, 2, 15, up, 3, &plan) == REKNIT_OK);
    expect_to_read(plan, "CDEFGHIJKLMNOPQ");
    EXPECT(reknit_plan_striped_shard(striping, 17, 1, 1, 4, up, 3, &plan) == REKNIT_OK);
    expect_to_read(plan, "FGHQ");
    /* Beyond its first column, the last stripe has one cell of data. One parity gives that. */
    EXPECT(reknit_plan_striped_range(striping, 17, 13, 3, up, 1, &plan) == REKNIT_OK);
    expect_to_read(plan, "NOP");
}

static void updating(void) {
    stripe s = stripe_new("clay:k=10,m=4", 2);
    uint8_t change[200];
    for (size_t i = 0; i < sizeof change; i++) change[i] = (uint8_t)(i + 1);
    reknit_input delta = {change, sizeof change};
    static reknit_read ranges[2048];
    static reknit_output pieces[2048];
    size_t count;
    EXPECT(reknit_update_ranges(s.code, 9, 1, delta.len, s.len, ranges, 2048, &count) == REKNIT_OK);
    for (size_t i = 0; i < count; i++)
        pieces[i] = (reknit_output){s.shards[ranges[i].shard].ptr + ranges[i].offset, ranges[i].len};

    reknit_output last = pieces[count - 1];
    reknit_input inside = {last.ptr - delta.len + 1, delta.len};
    REFUSED(reknit_update_pieces(s.code, 9, 1, delta, s.len, pieces, count - 1), -4, "pieces has");
    REFUSED(reknit_update_pieces(s.code, 9, 1, inside, s.len, pieces, count), -7, "overlaps delta");
    pieces[count - 1].ptr = pieces[0].ptr;
    REFUSED(reknit_update_pieces(s.code, 9, 1, delta, s.len, pieces, count), -7, "pieces[0]");
    pieces[count - 1].ptr = NULL;
    REFUSED(reknit_update_pieces(s.code, 9, 1, delta, s.len, pieces, count), -1, ".ptr is NULL");
    pieces[count - 1] = (reknit_output){last.ptr, last.len - 1};
    REFUSED(reknit_update_pieces(s.code, 9, 1, delta, s.len, pieces, count), -5, "shard 13 has");
    EXPECT(stripe_is_intact(&s));

    for (size_t i = 0; i < delta.len; i++) s.shards[9].ptr[1 + i] ^= change[i];
    pieces[count - 1] = (reknit_output){NULL, 0};
    EXPECT(reknit_update_pieces(s.code, 9, 1, delta, s.len, pieces, count) == REKNIT_OK);
    EXPECT(reknit_verify(s.code, s.have, s.count, NULL) == REKNIT_ERROR_MISMATCH);
    memset(pieces, 0, sizeof pieces);
    pieces[count - 1] = last;
    EXPECT(reknit_update_pieces(s.code, 9, 1, delta, s.len, pieces, count) == REKNIT_OK);
    EXPECT(reknit_verify(s.code, s.have, s.count, NULL) == REKNIT_OK);
    stripe_free(&s);
}

static void filling(void) {
    stripe s = stripe_new("rs:k=2,m=1", 10);
    reknit_read gaps[] = {{2, 7, 3}, {0, 0, 4}, {1, 4, 3}, {1, 0, 1}}, endless = {0, 2, SIZE_MAX};
    REFUSED(reknit_fill_gaps(s.code, s.shards, 3, NULL, 1), -1, "gaps is NULL");
    REFUSED(reknit_fill_gaps(s.code, s.shards, 3, &endless, 1), -12, "at offset 2");
    for (size_t i = 0; i < 3; i++) memset(s.shards[gaps[i].shard].ptr + gaps[i].offset, DIRT, gaps[i].len);
    REFUSED(reknit_fill_gaps(s.code, s.shards, 3, gaps, 4), -8, "columns 0 to 0");
    EXPECT(s.shards[2].ptr[7] == DIRT);
    EXPECT(reknit_fill_gaps(s.code, s.shards, 3, gaps, 3) == REKNIT_OK && stripe_is_intact(&s));
    stripe_free(&s);
}

int main(void) {
    reknit_striping *striping = toy_striping();
    checksums();
    writing(striping);
    reading(striping);
    updating();
    filling();
    reknit_striping_free(striping);
    reknit_striping_free(NULL);
    return 0;
}
