/* cbench measures Reknit through its C ABI, interleaved with ISA-L and with other builds of
 * Reknit on the same buffers. */
#ifndef CBENCH_H
#define CBENCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <reknit.h>

enum { MAX_SHARDS = 256, MAX_RIVALS = 4, CHECKSUM_BLOCK = 4096, CACHE_LINE = 64 };

/* support.c */

_Noreturn void die(const char *format, ...) __attribute__((format(printf, 1, 2)));
void *allocate(size_t len);
/* Stores the address of a library's function, or NULL, in a pointer to a function. */
bool find_function(void *library, const char *name, void *pointer);

/* isal.c: a library with ISA-L's interface, loaded at run time so that two can be compared. */

typedef struct {
    void *library;
    char version[64];
    void (*gen_cauchy)(uint8_t *matrix, int rows, int k);
    int (*invert)(uint8_t *matrix, uint8_t *inverse, int k);
    void (*init_tables)(int k, int rows, uint8_t *matrix, uint8_t *tables);
    void (*encode)(int len, int k, int rows, uint8_t *tables, uint8_t **data, uint8_t **parity);
    void (*update)(int len, int k, int rows, int source, uint8_t *tables, uint8_t *delta,
                   uint8_t **parity);
    int (*xor_gen)(int count, int len, void **regions);
    int (*pq_gen)(int count, int len, void **regions);
    /* NULL in the drop-in. */
    unsigned (*crc32c)(uint8_t *bytes, int len, unsigned start);
} isal;

/* `tier` is "" for the library's own dispatch, or a suffix such as "_avx2". */
isal isal_load(const char *path, const char *tier);

/* build.c: a build of Reknit, with its drop-in. The one under test is loaded as its rivals are, so
 * that none is called more cheaply. */

#define BUILD_CALLS(X)                                                                            \
    X(last_error) X(version) X(kernel_name) X(profile_figure) X(pool_new) X(pool_free)            \
    X(code_new) X(code_free) X(code_profile) X(code_shards) X(code_needed_shards)                 \
    X(code_sub_chunks) X(code_data_sub_chunks) X(code_set_cache_limit)                            \
    X(plan_repair) X(plan_reads) X(plan_free)                                                     \
    X(encode) X(encode_checksummed) X(decode) X(repair) X(repair_pieces) X(verify) X(update)
#define DECLARE_CALL(call) __typeof__(reknit_##call) *call;

typedef struct {
    const char *name;
    void *library;
    isal drop_in;
    /* Of two threads. */
    reknit_pool *pool;
    /* NULL where a rival lacks the call. */
    BUILD_CALLS(DECLARE_CALL)
} build;

/* `path` is a libreknit.so. The drop-in is the libreknit_isal.so beside it, if there is one. */
build build_load(const char *path);
/* The build under test must have every call, and a drop-in. */
void build_require_all(const build *own);
bool build_has(const build *rival, const char *function);

static inline void check_call(const build *build, int status) {
    if (status != REKNIT_OK) die("%s: %s", build->name, build->last_error());
}
#define CALL(build, call, ...) check_call(build, (build)->call(__VA_ARGS__))

/* stripe.c: the buffers of one cell. */

typedef struct {
    uint8_t *shards[MAX_SHARDS];
    /* What the cell's repair fetches from each helper, joined, and the same bytes as pieces. */
    uint8_t *fetched[MAX_SHARDS];
    reknit_input *pieces;
    reknit_input data[MAX_SHARDS], whole[MAX_SHARDS], survivors[MAX_SHARDS], helpers[MAX_SHARDS];
    reknit_output parity[MAX_SHARDS], lost[MAX_SHARDS], repaired[MAX_SHARDS], all[MAX_SHARDS];
} stripe;

typedef struct {
    isal peer;
    build own, rivals[MAX_RIVALS];
    size_t rival_count;
    bool cold, roof;
    /* How far past the start of a page each shard begins. */
    size_t offset;
    int rounds;
    double turn_seconds;
} rig;

typedef struct {
    const rig *rig;
    /* The build that `code`, `ordinary`, `repair` and `drop_in_tables` belong to. */
    const build *build;
    reknit_code *code;
    /* Clay of the same shape and the default matrix, for an XOR-only code; else NULL. */
    reknit_code *ordinary;
    reknit_plan *repair;
    size_t repaired_shard, piece_count;
    uint32_t *checksums;
    size_t checksum_count;
    size_t shards, shard_len, user_bytes, data_parts, parity_parts;
    /* The Reed-Solomon shape that ISA-L runs, and its tables. */
    int k, m;
    uint8_t *encode_tables, *decode_tables, *drop_in_tables;
    /* More than one in cold mode, where each call takes the next. */
    stripe *stripes;
    size_t stripe_count;
} cell;

/* `shard_len` is rounded up until sub-chunks are whole bytes, and whole cache lines if longer. */
cell cell_new(const rig *rig, const char *profile, size_t shard_len, size_t repaired_shard,
              size_t least_stripes);
void cell_free(cell *cell);

/* The same buffers for another build. Returns NULL, or what keeps the rival from them. In both
 * cases `copy` is to be given to rival_cell_free. */
const char *rival_cell(const cell *own, const build *rival, const char *profile, cell *copy);
/* Whether both builds' repairs read the same bytes, so that they can share what was fetched. */
bool repairs_alike(const cell *own, const cell *rival);
void rival_cell_free(cell *copy);

/* work.c: what is compared with what. */

typedef void call(const cell *cell, stripe *stripe);

typedef struct {
    const char *name;
    /* The function that `own` times, which a rival may lack. */
    const char *function;
    call *own, *peer;
    /* The same reads and writes with only XOR; NULL where there is none. */
    call *roof;
    /* The bytes that one call of each side counts for. */
    size_t (*own_bytes)(const cell *), (*peer_bytes)(const cell *);
    /* A buffer of an encoded stripe that `own` restores, which is checked; or NULL. */
    const reknit_output *(*written)(const cell *, const stripe *);
    /* Two threads run the peer's side at once, on a stripe each. */
    bool two_threads;
} work;

const work *work_named(const char *name);
void list_works(void);

/* roof.c */

void xor_roof(size_t len, int source_count, uint8_t *const *sources, int target_count,
              uint8_t *const *targets);
void read_all(const uint8_t *bytes, size_t len);

/* measure.c */

typedef struct {
    /* Medians over the rounds, in GB/s. */
    double own, peer, roof;
    /* The quartiles of own speed over the peer's, round by round. */
    double ratio_low, ratio, ratio_high;
    /* The median of own speed over each rival's, round by round. */
    double over_rival[MAX_RIVALS];
} result;

/* `cells` are those of the build under test, and then its rivals'. */
result measure(const work *work, const cell *cells, size_t count);

/* suite.c: NULL-terminated lists of what to measure. */

typedef struct {
    const char *name, *work, *family, *options;
    const char *const *shapes;
    const size_t *sizes;
    /* A combination of the flags below. */
    int flags;
} series;

enum {
    /* Repairs every m-th shard in turn, which is one in each column of a Clay code. */
    EACH_COLUMN = 1,
    /* The sizes are those of a sub-chunk, not of a shard. */
    SUB_CHUNK_SIZES = 2,
    /* Shards begin 16 bytes past a cache line, as malloc gives them. */
    OFF_LINE = 4,
};

extern const series SUITE[];

/* summary.c: the mean and the worst cell of each series. */

typedef struct {
    int cells;
    double log_sum, worst;
    char worst_cell[192];
} tally;

typedef struct {
    const char *name;
    /* Sub-chunks shorter than a cache line take other loops, so the rest is summed up too. */
    tally all, long_sub_chunks, over_rivals;
    /* How many cells each rival sat out, and why it sat out the last. */
    int absences[MAX_RIVALS];
    const char *excuse[MAX_RIVALS];
} summary;

summary *summary_new(const char *series);
void tally_add(tally *tally, double ratio, const char *profile, const cell *cell);
void print_summaries(void);

/* options.c */

enum { MAX_REPEATS = 64 };

typedef struct {
    rig rig;
    const char *profile, *work, *csv;
    size_t largest_size;
    /* Each list ends with a zero. */
    const char *only[MAX_REPEATS + 1], *shapes[MAX_REPEATS + 1];
    size_t sizes[MAX_REPEATS + 1];
} options;

/* Also loads the libraries that the options name. */
options parse_options(int argc, char **argv);

#endif
