/* Counts the instructions of warm calls, which depend on the kernel but not on the processor.
 *
 *     count LIBREKNIT [LIBISAL] <CELLS
 *
 * A cell is a line such as "avx2 encode clay:k=4,m=2 4096 auto": a kernel, the work, a profile, the
 * bytes of a shard, and REKNIT_PREFETCH. `decode` rebuilds the first m shards, and `repair` the
 * first. The line comes back with Reknit's counts, and then with those of ISA-L's kernel for the
 * same instructions, as it computes as many shards of Reed-Solomon. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include <reknit.h>

#include "counter.h"

/* A code compiles some of its schedules only once they have been asked for a few times. */
enum { WARM_UP_CALLS = 64, MAX_SHARDS = 256, PAGE = 4096, ISAL_TABLE_BYTES = 32 };

typedef struct {
    char kernel[32], work[32], profile[256], lead[32];
    size_t shard_len;
} cell;

typedef struct {
    size_t count, data, lost;
    uint8_t *bytes[MAX_SHARDS];
} stripe;

static void *open_library(const char *path) {
    void *library = dlopen(path, RTLD_NOW);
    if (!library) errx(EXIT_FAILURE, "%s", dlerror());
    return library;
}

static void *symbol(void *library, const char *name) {
    void *address = dlsym(library, name);
    if (!address) errx(EXIT_FAILURE, "%s", dlerror());
    return address;
}

static void *reknit;

/* Reknit is loaded by its path, so that any build of it can be counted. */
#define REKNIT(name) ((__typeof__(&reknit_##name))symbol(reknit, "reknit_" #name))

static void check(int status) {
    if (status != REKNIT_OK) errx(EXIT_FAILURE, "%s", REKNIT(last_error)());
}

#define COUNT(cell, call)                                       \
    do {                                                        \
        for (int turn = 0; turn < WARM_UP_CALLS; turn++) call;  \
        counter_start((cell)->kernel);                          \
        call;                                                   \
        counter_stop();                                         \
    } while (0)

static stripe stripe_new(const cell *cell, const reknit_code *code) {
    stripe stripe = {.count = REKNIT(code_shards)(code)};
    for (size_t shard = 0; shard < stripe.count; shard++) {
        stripe.data += REKNIT(code_data_sub_chunks)(code, shard) > 0;
        stripe.bytes[shard] = aligned_alloc(PAGE, (cell->shard_len / PAGE + 1) * PAGE);
        if (!stripe.bytes[shard]) err(EXIT_FAILURE, "a shard of %zu bytes", cell->shard_len);
        memset(stripe.bytes[shard], (int)shard + 1, cell->shard_len);
    }
    stripe.lost = strcmp(cell->work, "repair") ? stripe.count - stripe.data : 1;
    return stripe;
}

static void count_encode(const cell *cell, const reknit_code *code, const stripe *stripe) {
    reknit_input data[MAX_SHARDS];
    reknit_output parity[MAX_SHARDS];
    for (size_t shard = 0; shard < stripe->data; shard++)
        data[shard] = (reknit_input){stripe->bytes[shard], cell->shard_len};
    for (size_t row = 0; row < stripe->lost; row++)
        parity[row] = (reknit_output){stripe->bytes[stripe->data + row], cell->shard_len};
    __auto_type encode = REKNIT(encode);
    COUNT(cell, check(encode(code, data, stripe->data, parity, stripe->lost, NULL)));
}

static void count_rebuild(const cell *cell, const reknit_code *code, const stripe *stripe) {
    reknit_input have[MAX_SHARDS] = {0};
    reknit_output want[MAX_SHARDS] = {0};
    size_t order[MAX_SHARDS];
    for (size_t shard = 0; shard < stripe->count; shard++) {
        order[shard] = shard;
        if (shard < stripe->lost) want[shard] = (reknit_output){stripe->bytes[shard], cell->shard_len};
        else have[shard] = (reknit_input){stripe->bytes[shard], cell->shard_len};
    }
    if (!strcmp(cell->work, "decode")) {
        __auto_type decode = REKNIT(decode);
        COUNT(cell, check(decode(code, have, want, stripe->count, NULL)));
    } else {
        reknit_plan *plan;
        check(REKNIT(plan_repair)(code, order, 1, order + 1, stripe->count - 1, &plan));
        __auto_type repair = REKNIT(repair);
        COUNT(cell, check(repair(plan, have, want, stripe->count, NULL)));
    }
}

static void count_isal(const cell *cell, void *isal, stripe *stripe) {
    char name[64];
    snprintf(name, sizeof name, "ec_encode_data_%s",
             strcmp(cell->kernel, "ssse3") ? cell->kernel : "sse");
    char *gfni = strstr(name, "-gfni");
    if (gfni) *gfni = '_';
    void (*encode)(int, int, int, uint8_t *, uint8_t **, uint8_t **) = symbol(isal, name);
    void (*cauchy)(uint8_t *, int, int) = symbol(isal, "gf_gen_cauchy1_matrix");
    void (*expand)(int, int, uint8_t *, uint8_t *) =
        symbol(isal, gfni ? "ec_init_tables_gfni" : "ec_init_tables_base");

    static uint8_t matrix[MAX_SHARDS * MAX_SHARDS], tables[ISAL_TABLE_BYTES * sizeof matrix];
    int len = (int)cell->shard_len, k = (int)stripe->data, rows = (int)stripe->lost;
    cauchy(matrix, k + rows, k);
    expand(k, rows, matrix + k * k, tables);
    COUNT(cell, encode(len, k, rows, tables, stripe->bytes, stripe->bytes + k));
}

static void count_cell(const cell *cell, const char *reknit_path, const char *isal_path) {
    setenv("REKNIT_KERNEL", cell->kernel, 1);
    setenv("REKNIT_PREFETCH", cell->lead, 1);
    reknit = open_library(reknit_path);
    const char *kernel = REKNIT(kernel_name)();
    if (strcmp(kernel, cell->kernel))
        errx(EXIT_FAILURE, "asked for the kernel %s, but got %s", cell->kernel, kernel);

    reknit_code *code;
    check(REKNIT(code_new)(cell->profile, &code));
    stripe stripe = stripe_new(cell, code);
    printf("%s %s %s %zu %s", kernel, cell->work, cell->profile, cell->shard_len, cell->lead);
    if (!strcmp(cell->work, "encode")) count_encode(cell, code, &stripe);
    else if (!strcmp(cell->work, "decode") || !strcmp(cell->work, "repair"))
        count_rebuild(cell, code, &stripe);
    else errx(EXIT_FAILURE, "the work is encode, decode or repair, not %s", cell->work);
    if (isal_path) count_isal(cell, open_library(isal_path), &stripe);
    putchar('\n');
}

/* A process reads Reknit's variables once, so each cell has its own. */
int main(int argc, char **argv) {
    if (argc != 2 && argc != 3) errx(EXIT_FAILURE, "usage: count LIBREKNIT [LIBISAL] <CELLS");
    cell cell;
    int fields;
    while ((fields = scanf("%31s %31s %255s %zu %31s", cell.kernel, cell.work, cell.profile,
                           &cell.shard_len, cell.lead)) != EOF) {
        if (fields != 5) errx(EXIT_FAILURE, "a cell is KERNEL WORK PROFILE SHARD_BYTES PREFETCH");
        pid_t child = fork();
        if (child == 0) {
            count_cell(&cell, argv[1], argv[2]);
            /* `exit` would move the position in standard input, which the parent shares. */
            _exit(fflush(stdout) ? EXIT_FAILURE : EXIT_SUCCESS);
        }
        int status;
        if (child < 0 || waitpid(child, &status, 0) < 0) err(EXIT_FAILURE, "a process for a cell");
        if (status) errx(EXIT_FAILURE, "cannot count %s of %s", cell.work, cell.profile);
    }
}
