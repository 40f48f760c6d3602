/* Every function of the drop-in against the real ISA-L, in one process. Prints each name.
 * Where that ISA-L lacks GFNI functions, or this CPU cannot run one, the slow model stands in.
 * Usage: differential DROP_IN ISAL */

#include <isa-l/erasure_code.h>

#include "support.h"
#include "trial.h"

static void *ours, *isal;

enum { MAX_K = 128, MAX_ROWS = 20 };

static void compare_field(void) {
    __typeof__(gf_mul) *our_mul = IN(ours, gf_mul), *their_mul = IN(isal, gf_mul);
    CHECK(our_mul != their_mul, "both arguments name one library");
    for (int a = 0; a < 256; a++) {
        CHECK(IN(ours, gf_inv)(a) == IN(isal, gf_inv)(a), "1 / %d", a);
        for (int b = 0; b < 256; b++) CHECK(our_mul(a, b) == their_mul(a, b), "%d * %d", a, b);
    }
    puts("gf_mul\ngf_inv");
}

static void compare_generator(const char *name) {
    static byte matrices[2][300 * MAX_K];
    for (int k = 1; k <= MAX_K; k++) {
        int n = k + random_below(300 - k);
        memset(matrices, 0xa5, sizeof matrices);
        ((__typeof__(gf_gen_rs_matrix) *)find(ours, name))(matrices[0], n, k);
        ((__typeof__(gf_gen_rs_matrix) *)find(isal, name))(matrices[1], n, k);
        CHECK(!memcmp(matrices[0], matrices[1], sizeof matrices[0]), "%s, %d x %d", name, n, k);
    }
    puts(name);
}

/* Both arrays must end alike, even after a failure: Hadoop does not look at the result. */
static void compare_inversion(void) {
    static byte arrays[2][2][MAX_K * MAX_K];
    int singular = 0, rounds = 300;
    for (int round = 0; round < rounds; round++) {
        int n = round < 2 ? MAX_K : 1 + random_below(40);
        randomize(arrays[0], sizeof arrays[0]);
        if (round % 2) /* Sparse matrices need row swaps, and are often singular. */
            for (int at = 0; at < n * n; at++) arrays[0][0][at] *= random_below(n) < 3;
        memcpy(arrays[1], arrays[0], sizeof arrays[0]);
        int status = IN(ours, gf_invert_matrix)(arrays[0][0], arrays[0][1], n);
        CHECK(status == IN(isal, gf_invert_matrix)(arrays[1][0], arrays[1][1], n), "n = %d", n);
        CHECK(!memcmp(arrays[0], arrays[1], sizeof arrays[0]), "n = %d, status %d", n, status);
        singular += status != 0;
    }
    CHECK(singular > 20 && singular < rounds - 20, "%d were singular", singular);
    puts("gf_invert_matrix");
}

/* Repeats each of ISA-L 2.31's bit matrices four times. */
static void unpack(byte *tables, int count) {
    for (int at = 4 * count - 1; at > 0; at--) memcpy(tables + 8 * at, tables + 8 * (at / 4), 8);
}

/* The drop-in's plain names write nibbles on every CPU, as ISA-L's _base names do. */
static void compare_tables(const char *name, const char *suits) {
    static byte matrix[MAX_K * MAX_ROWS], tables[2][32 * MAX_K * MAX_ROWS];
    struct maker theirs = maker_for(isal, suits);
    for (int round = 0; round < 50; round++) {
        int k = 1 + random_below(MAX_K), rows = random_below(MAX_ROWS + 1);
        randomize(matrix, sizeof matrix);
        make_tables((struct maker){ours, name}, k, rows, matrix, tables[0]);
        if (theirs.name) make_tables(theirs, k, rows, matrix, tables[1]);
        if (theirs.name && format_of(theirs) == PACKED) unpack(tables[1], k * rows);
        for (int at = 0; !theirs.name && at < k * rows; at++)
            write_bit_matrix(matrix[at], tables[1] + 32 * at);
        CHECK(!memcmp(tables[0], tables[1], 32 * k * rows), "%s, %d x %d", name, rows, k);
    }
    puts(name);
}

static void compare_coding(const struct function *function) {
    void *peer = runs_here(function->name) && dlsym(isal, function->name) ? isal : NULL;
    for (int round = 0; round < (is_alias(function) ? 20 : 100); round++) {
        struct shape shape = {random_below(1 << (4 + random_below(11))),
                              round == 0 ? MAX_K : 1 + random_below(round % 3 ? 16 : MAX_K),
                              1 + random_below(MAX_ROWS)};
        run_trial(ours, peer, function, shape, round % 4 ? ANYWHERE : AT_END);
    }
    /* Long enough to prefetch, and to bypass the caches. The other names share these paths. */
    if (is_dispatcher(function)) {
        const struct shape shapes[] = {{300007, 10, 4}, {MAX_LEN, 12, 3}, {MAX_LEN - 77, 12, 7}};
        for (int s = 0; s < COUNT(shapes); s++)
            run_trial(ours, peer, function, shapes[s], ANYWHERE);
    }
    run_trial(ours, peer, function, (struct shape){1500, 300, 2}, ANYWHERE);
    puts(function->name);
}

int main(int argc, char **argv) {
    CHECK(argc == 3, "usage: differential DROP_IN ISAL");
    ours = open_library(argv[1]);
    isal = open_library(argv[2]);
    compare_field();
    compare_generator("gf_gen_rs_matrix");
    compare_generator("gf_gen_cauchy1_matrix");
    compare_inversion();
    compare_tables("ec_init_tables", "ec_encode_data_base");
    compare_tables("ec_init_tables_base", "ec_encode_data_base");
    compare_tables("ec_init_tables_gfni", "ec_encode_data_avx2_gfni");
    compare_tables("gf_vect_mul_init", "gf_vect_mul_base");
    compare_tables("gf_vect_mul_init_base", "gf_vect_mul_base");
    compare_tables("gf_vect_mul_init_gfni", "gf_vect_mul_avx2_gfni");
    for (int f = 0; f < FUNCTION_COUNT; f++) compare_coding(&FUNCTIONS[f]);
    return 0;
}
