/* Coding calls return no status, so one that cannot give the right parity has to end the process.
 * Usage: refusals LIBRARY [ISAL_2_31] */

#include <isa-l/erasure_code.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support.h"

enum { K = 8, ROWS = 2, WIDE = 1025, LEN = 64 };

static void *library;
static struct {
    int k, rows;
} shape;
static byte tables[WIDE][32], source[LEN], parity[ROWS][LEN];
static byte *targets[] = {parity[0], parity[1]};

static void encode(int k) {
    byte *sources[WIDE];
    for (int j = 0; j < WIDE; j++) sources[j] = source;
    IN(library, ec_encode_data)(LEN, k, shape.rows, (byte *)tables, sources, targets);
}

static void update(int vec_i) {
    IN(library, ec_encode_data_update)
    (LEN, shape.k, shape.rows, vec_i, (byte *)tables, source, targets);
}

static void expect_abort(const char *reason, void (*call)(int), int argument) {
    int ends[2], status;
    CHECK(!pipe(ends), "no pipe");
    pid_t child = fork();
    if (child == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        dup2(ends[1], STDERR_FILENO);
        call(argument);
        _exit(0);
    }
    close(ends[1]);
    char message[4096] = {0};
    CHECK(waitpid(child, &status, 0) == child, "no child");
    CHECK(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT, "%s: status %d", reason, status);
    CHECK(read(ends[0], message, sizeof message - 1) > 0, "no message");
    CHECK(strstr(message, reason), "'%s' is not in: %s", reason, message);
    close(ends[0]);
}

static void make_nibbles(void) {
    shape.k = K, shape.rows = ROWS;
    for (int at = 0; at < K * ROWS; at++) IN(library, gf_vect_mul_init)(at + 1, tables[at]);
}

static void negative_positions(void) {
    make_nibbles();
    expect_abort("k is -1", encode, -1);
    expect_abort("vec_i is -1", update, -1);
}

/* Makes the tables of the shape's matrix over whatever is there. */
static void make_for_gfni(void *maker, const byte *matrix) {
    ((__typeof__(ec_init_tables) *)find(maker, "ec_init_tables_gfni"))(
        shape.k, shape.rows, (byte *)matrix, (byte *)tables);
}

static void expect_every_call_to_find_them_packed(void) {
    const char *reason = "packed, as by ISA-L 2.31";
    expect_abort(reason, encode, shape.k);
    /* The first coefficient of all is the same in either format. */
    for (int vec_i = shape.rows == 1; vec_i < shape.k; vec_i++) expect_abort(reason, update, vec_i);
}

/* ISA-L 2.31 writes the first quarter, over zeros or over older tables. */
static void packed_tables(void *isal) {
    const byte matrices[][K * ROWS] = {
        {9, 8, 7, 6, 5, 4, 3, 2, 1, 9, 8, 7, 6, 5, 4, 3},
        {1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 4, 8, 16, 32, 64, 128},
        {0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1},
    };
    for (int m = 0; m < COUNT(matrices); m++)
        for (int over_zeros = 0; over_zeros < 2; over_zeros++) {
            make_nibbles();
            if (over_zeros) memset(tables, 0, sizeof tables);
            make_for_gfni(isal, matrices[m]);
            expect_every_call_to_find_them_packed();
        }
}

/* Four equal coefficients of ISA-L 2.31 fill a table just as one of 2.32 does. */
static void packed_tables_in_runs_of_four(void *isal) {
    const byte matrices[][32] = {
        {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1},
        {1, 1, 1, 1, 7, 7, 7, 7, 0, 0, 0, 0, 9, 9, 9, 9, 0, 0, 0, 0, 0, 0, 0, 0, 2, 2, 2, 2},
    };
    for (int m = 0; m < COUNT(matrices); m++)
        for (shape.rows = 1; shape.rows <= ROWS; shape.rows++)
            for (shape.k = 2; shape.k <= 16; shape.k++) {
                memset(tables, 0, sizeof tables);
                make_for_gfni(isal, matrices[m]);
                expect_every_call_to_find_them_packed();
            }
}

/* These are ISA-L 2.32's for a row that ends in three quarters of zeros. */
static void tables_that_could_be_packed(void) {
    for (shape.k = 4, shape.rows = 1; shape.k <= 16; shape.k += 4) {
        for (int j = 0; j < shape.k; j++) write_bit_matrix(j < shape.k / 4, tables[j]);
        expect_every_call_to_find_them_packed();
    }
}

static void tables_of_no_format(void) {
    make_nibbles();
    randomize(tables, sizeof tables);
    expect_abort("row 0, column 0 is in no known format", encode, K);
    expect_abort("row 0, column 3 is in no known format", update, 3);

    make_nibbles();
    write_bit_matrix(5, tables[K + 6]);
    tables[K + 6][31] ^= 1;
    expect_abort("row 1, column 6 is in no known format", encode, K);
    expect_abort("row 1, column 6 is in no known format", update, 6);
}

static void too_many_bit_matrices_in_a_row(void) {
    shape.rows = 1;
    for (int at = 0; at < WIDE; at++) write_bit_matrix(3, tables[at]);
    expect_abort("k is 1025", encode, WIDE);
}

int main(int argc, char **argv) {
    CHECK(argc == 2 || argc == 3, "usage: refusals LIBRARY [ISAL_2_31]");
    library = open_library(argv[1]);
    if (argc == 3) {
        packed_tables(open_library(argv[2]));
        packed_tables_in_runs_of_four(open_library(argv[2]));
    }
    tables_that_could_be_packed();
    tables_of_no_format();
    too_many_bit_matrices_in_a_row();
    negative_positions();
    return 0;
}
