/* What ISA-L's callers rely on, and the faults that they have met. Needs no ISA-L.
 * Usage: contract LIBRARY */

#include <isa-l/erasure_code.h>
#include <isa-l/raid.h>

#include "support.h"
#include "trial.h"

static void *library;
#define CALL(name) IN(library, name)

static void every_short_length_touches_exactly_its_bytes(void) {
    for (int f = 0; f < FUNCTION_COUNT; f++)
        for (int len = 0; len <= 130; len += is_alias(&FUNCTIONS[f]) ? 43 : 1)
            for (enum placement placement = AT_END; placement <= ANYWHERE; placement++) {
                struct shape shape = {len, 1 + random_below(5), 1 + random_below(9)};
                run_trial(library, NULL, &FUNCTIONS[f], shape, placement);
            }
}

/* Several tiles of columns, and more sources than Q has distinct coefficients. */
static void wide_stripes_are_right(void) {
    const struct shape shapes[] = {{9001, 40, 7}, {300, 255, 1}, {2100, 256, 5}, {1100, 600, 2}};
    for (int f = 0; f < FUNCTION_COUNT; f++)
        for (int s = 0; s < COUNT(shapes) && !is_alias(&FUNCTIONS[f]); s++)
            run_trial(library, NULL, &FUNCTIONS[f], shapes[s], AT_END);
}

static void every_declared_init_function_writes_nibbles(void) {
    byte matrix[256], expected[256][32], tables[4][256][32];
    for (int c = 0; c < 256; c++) {
        matrix[c] = c;
        for (int i = 0; i < 32; i++) expected[c][i] = slow_mul(c, i < 16 ? i : (i - 16) * 16);
        CALL(gf_vect_mul_init)(c, tables[0][c]);
        CALL(gf_vect_mul_init_base)(c, tables[1][c]);
    }
    CALL(ec_init_tables)(32, 8, matrix, (byte *)tables[2]);
    CALL(ec_init_tables_base)(32, 8, matrix, (byte *)tables[3]);
    for (int i = 0; i < 4; i++) CHECK(!memcmp(tables[i], expected, sizeof expected), "init %d", i);
}

/* More of them than are translated at once, with every coefficient. */
static void bit_matrices_work_in_any_number(void) {
    enum { K = 300, ROWS = 7, LEN = 100 };
    static byte tables[ROWS][K][32], data[K][LEN], expected[ROWS][LEN], parity[ROWS][LEN];
    byte *sources[K], *targets[ROWS];
    randomize(data, sizeof data);
    randomize(parity, sizeof parity);
    for (int row = 0; row < ROWS; row++)
        for (int j = 0; j < K; j++) {
            write_bit_matrix(row + j, tables[row][j]);
            add_scaled(expected[row], row + j, data[j], LEN);
            sources[j] = data[j], targets[row] = parity[row];
        }
    CALL(ec_encode_data)(LEN, K, ROWS, (byte *)tables, sources, targets);
    CHECK(!memcmp(parity, expected, sizeof expected), "apart");
    CALL(gf_vect_dot_prod)(LEN, K, (byte *)tables, sources, data[K - 1]);
    CHECK(!memcmp(data[K - 1], expected[0], LEN), "in place");
}

/* One coefficient more, or one place fewer, and tables cannot be ISA-L 2.31's packed ones. */
static void bit_matrices_may_be_mostly_zeros(void) {
    const struct {
        int k;
        byte row[8];
    } cases[] = {{3, {5}}, {4, {0}}, {4, {5, 6}}, {4, {5, 0, 0, 6}}, {7, {0, 5}}, {8, {5, 6, 7}}};
    byte tables[8][32], data[8][64], *sources[8];
    randomize(data, sizeof data);
    for (int c = 0; c < COUNT(cases); c++) {
        int k = cases[c].k;
        byte expected[64] = {0}, updated[64] = {0}, encoded[64];
        randomize(encoded, sizeof encoded);
        for (int j = 0; j < k; j++) {
            write_bit_matrix(cases[c].row[j], tables[j]);
            add_scaled(expected, cases[c].row[j], sources[j] = data[j], 64);
        }
        CALL(gf_vect_dot_prod)(64, k, (byte *)tables, sources, encoded);
        for (int j = 0; j < k; j++) CALL(gf_vect_mad)(64, k, j, (byte *)tables, data[j], updated);
        CHECK(!memcmp(encoded, expected, 64) && !memcmp(updated, expected, 64), "case %d", c);
    }
}

/* Only the tables that a call uses have to be made, and an empty sum needs none. */
static void unused_tables_may_hold_anything(void) {
    byte tables[3][32], source[64], target[64], expected[64];
    randomize(tables, sizeof tables);
    randomize(source, sizeof source);
    randomize(target, sizeof target);
    add_scaled(memcpy(expected, target, 64), 7, source, 64);
    CALL(gf_vect_mul_init)(7, tables[2]);
    CALL(gf_vect_mad)(64, 3, 2, (byte *)tables, source, target);
    CHECK(!memcmp(target, expected, 64), "one table of three");
    CALL(gf_vect_dot_prod)(64, 0, NULL, NULL, target);
    CHECK(!memcmp(target, memset(expected, 0, 64), 64), "no sources");
}

static void tables_work_from_any_row_on(void) {
    enum { K = 4, LEN = 333 };
    byte matrix[6][K], tables[2 * K * 32], data[K][LEN], encoded[LEN];
    byte expected[LEN] = {0}, updated[LEN] = {0}, *second_row = tables + 32 * K;
    randomize(data, sizeof data);
    CALL(gf_gen_rs_matrix)((byte *)matrix, 6, K);
    CALL(ec_init_tables)(K, 2, (byte *)matrix + K * K, tables);
    CALL(ec_encode_data)(LEN, K, 1, second_row, (byte *[]){data[0], data[1], data[2], data[3]},
                         (byte *[]){encoded});
    for (int j = 0; j < K; j++) {
        add_scaled(expected, 1 << j, data[j], LEN);
        CALL(ec_encode_data_update)(LEN, K, 1, j, second_row, data[j], (byte *[]){updated});
    }
    CHECK(!memcmp(encoded, expected, LEN), "encode");
    CHECK(!memcmp(updated, expected, LEN), "update");
}

/* Inverts the first k surviving rows, and checks the inverse if there is one. */
static int invert_survivors(__typeof__(gf_gen_rs_matrix) *generate, int k, int m, const int *lost) {
    byte matrix[26 * 22], square[22 * 22], scratch[22 * 22], inverse[22 * 22];
    generate(matrix, k + m, k);
    for (int row = 0, kept = 0, skipped = 0; kept < k; row++)
        if (skipped < m && row == lost[skipped]) skipped++;
        else memcpy(square + k * kept++, matrix + k * row, k);
    int status = CALL(gf_invert_matrix)(memcpy(scratch, square, k * k), inverse, k);
    for (int row = 0; status == 0 && row < k; row++) {
        byte product[22] = {0};
        for (int j = 0; j < k; j++) add_scaled(product, square[row * k + j], inverse + j * k, k);
        for (int j = 0; j < k; j++) CHECK(product[j] == (j == row), "%d+%d, row %d", k, m, row);
    }
    return status;
}

static void singular_vandermonde_losses_give_a_negative_result(void) {
    const struct {
        int k, m, lost[9];
    } cases[] = {{6, 5, {0, 2, 5, 7, 8}},
                 {22, 4, {0, 10, 21, 24}},
                 {9, 9, {0, 1, 2, 5, 7, 9, 10, 14, 16}}};
    for (int c = 0; c < COUNT(cases); c++) {
        int k = cases[c].k, m = cases[c].m;
        CHECK(invert_survivors(CALL(gf_gen_rs_matrix), k, m, cases[c].lost) < 0, "%d+%d", k, m);
        CHECK(!invert_survivors(CALL(gf_gen_cauchy1_matrix), k, m, cases[c].lost), "%d+%d", k, m);
    }
}

static void empty_and_refused_calls_write_nothing(void) {
    byte memory[5][64], before[5][64], *tables = memory[4];
    byte *vectors[] = {memory[0], memory[1], memory[2], memory[3]};
    void **raid = (void **)vectors;
    randomize(memory, sizeof memory);
    memcpy(before, memory, sizeof memory);

    for (int none = -1; none <= 0; none++) {
        CALL(ec_init_tables)(2, none, memory[0], tables);
        CALL(ec_encode_data)(64, 2, none, tables, vectors, vectors + 2);
        CALL(ec_encode_data)(none, 2, 1, tables, vectors, vectors + 2);
        CALL(ec_encode_data_update)(64, 2, none, 0, tables, memory[0], vectors + 2);
        CALL(ec_encode_data_update)(none, 2, 1, 0, tables, memory[0], vectors + 2);
        CALL(gf_gen_rs_matrix)(tables, none, 2);
        CALL(gf_gen_cauchy1_matrix)(tables, 2, none);
        CHECK(CALL(gf_invert_matrix)(memory[0], memory[1], none) == none, "n = %d", none);
    }
    CALL(ec_init_tables)(2, 0, NULL, NULL);
    CALL(ec_encode_data)(64, 2, 0, NULL, NULL, NULL);
    CALL(ec_encode_data_update)(64, 2, 0, 0, NULL, NULL, NULL);

    for (int f = 0; f < FUNCTION_COUNT; f++) {
        const char *name = FUNCTIONS[f].name;
        enum kind kind = FUNCTIONS[f].kind;
        if (kind == MUL) {
            __typeof__(gf_vect_mul) *multiply = find(library, name);
            CHECK(multiply(33, tables, memory[0], memory[1]) != 0, "%s", name);
            CHECK(multiply(-32, tables, memory[0], memory[1]) != 0, "%s", name);
            CHECK(multiply(0, tables, memory[0], memory[1]) == 0, "%s", name);
        } else if (kind >= XOR_GEN) {
            __typeof__(xor_gen) *parity = find(library, name);
            int least = kind == XOR_CHECK ? 2 : kind == XOR_GEN ? 3 : 4;
            for (int vects = -1; vects < least; vects++)
                CHECK(parity(vects, 64, raid) != 0, "%s of %d", name, vects);
            CHECK(parity(least, -64, raid) != 0, "%s", name);
            CHECK(parity(least, 0, raid) == 0, "%s", name);
        }
    }
    CHECK(!memcmp(memory, before, sizeof memory), "a call wrote");
}

/* The longest is past the size at which results bypass the caches. */
static void xor_gen_works_in_place_off_alignment_and_with_repeats(void) {
    const int lens[] = {1, 31, 64, 257, 4099, (6 << 20) + 5};
    for (int l = 0; l < COUNT(lens); l++)
        for (int output = 0; output < 3; output++) {
            int len = lens[l], stride = (len / 64 + 2) * 64;
            byte *memory = aligned_alloc(64, 3 * stride), *expected = calloc(len, 1);
            byte *a = memory + 1, *b = memory + stride, *repeated = memory + 2 * stride + 17;
            randomize(memory, 3 * stride);
            for (int at = 0; at < len; at++) expected[at] = a[at] ^ b[at];
            void *vectors[] = {a, b, repeated, repeated, NULL};
            vectors[4] = vectors[output];
            CHECK(CALL(xor_gen)(5, len, vectors) == 0, "len %d", len);
            CHECK(!memcmp(vectors[4], expected, len), "len %d, into source %d", len, output);
            free(memory);
            free(expected);
        }
}

int main(int argc, char **argv) {
    CHECK(argc == 2, "usage: contract LIBRARY");
    library = open_library(argv[1]);
    every_short_length_touches_exactly_its_bytes();
    wide_stripes_are_right();
    every_declared_init_function_writes_nibbles();
    bit_matrices_work_in_any_number();
    bit_matrices_may_be_mostly_zeros();
    unused_tables_may_hold_anything();
    tables_work_from_any_row_on();
    singular_vandermonde_losses_give_a_negative_result();
    empty_and_refused_calls_write_nothing();
    xor_gen_works_in_place_off_alignment_and_with_repeats();
    return 0;
}
