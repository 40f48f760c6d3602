/* Runs the C blocks of docs/isal.md, which the caller has gathered into guide_blocks.c. */

#include "guide_blocks.c"

#include "support.h"

enum { LEN = 256 * 64 };

static void native_api_refuses_undecodable_vandermonde_shapes(void) {
    const char *profiles[] = {"rs:k=6,m=5,matrix=isal-vandermonde",
                              "rs:k=22,m=4,matrix=isal-vandermonde",
                              "rs:k=9,m=9,matrix=isal-vandermonde"};
    for (int p = 0; p < COUNT(profiles); p++) {
        reknit_code *code;
        int status = reknit_code_new(profiles[p], &code);
        CHECK(status == REKNIT_ERROR_INVALID_PROFILE, "%s", profiles[p]);
    }
}

int main(void) {
    static byte stripe[N][LEN], original[N][LEN];
    byte *shards[N];
    for (int i = 0; i < N; i++) shards[i] = stripe[i];
    randomize(stripe, sizeof stripe);
    encode_with_isal(shards, LEN);
    memcpy(original, stripe, sizeof stripe);

    reknit_code *rs, *clay;
    CHECK(!reknit_code_new("rs:k=10,m=4,matrix=isal-cauchy", &rs), "%s", reknit_last_error());
    memset(stripe + K, 0, M * LEN);
    CHECK(!encode(rs, shards, LEN), "%s", reknit_last_error());
    CHECK(!memcmp(stripe, original, sizeof stripe), "the native parity differs");
    memset(stripe[3], 0, LEN);
    CHECK(!rebuild(rs, shards, LEN, 3), "%s", reknit_last_error());
    CHECK(!memcmp(stripe, original, sizeof stripe), "the rebuilt shard differs");

    CHECK(!reknit_code_new("clay:k=10,m=4", &clay), "%s", reknit_last_error());
    CHECK(!encode(clay, shards, LEN), "%s", reknit_last_error());
    CHECK(!memcmp(stripe, original, K * LEN), "Clay changed the data shards");
    memcpy(original, stripe, sizeof stripe);
    for (size_t lost = 0, fetched; lost < N; lost++) {
        randomize(stripe[lost], LEN);
        CHECK(!repair(clay, shards, LEN, lost, &fetched), "%s", reknit_last_error());
        CHECK(!memcmp(stripe, original, sizeof stripe), "shard %zu differs", lost);
        CHECK(fetched == LEN * 13 / 4, "%zu bytes", fetched);
    }
    reknit_code_free(rs);
    reknit_code_free(clay);

    native_api_refuses_undecodable_vandermonde_shapes();
    return 0;
}
