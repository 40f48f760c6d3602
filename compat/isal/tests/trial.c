#include "trial.h"

#include <isa-l/erasure_code.h>
#include <isa-l/raid.h>
#include <sys/mman.h>

#include "support.h"

#define PORTABLE(name, kind, rows) {name, kind, rows}, {name "_base", kind, rows}
#define TIERS(name, kind, rows) \
    {name "_sse", kind, rows}, {name "_avx", kind, rows}, {name "_avx2", kind, rows}, \
    {name "_avx512", kind, rows}, {name "_avx512_gfni", kind, rows}
#define AVX2_GFNI(name, kind, rows) {name "_avx2_gfni", kind, rows}
#define FIXED(rows) \
    TIERS("gf_" #rows "vect_dot_prod", DOTS, rows), TIERS("gf_" #rows "vect_mad", MADS, rows)

const struct function FUNCTIONS[] = {
    PORTABLE("ec_encode_data", ENCODE, 0), PORTABLE("ec_encode_data_update", UPDATE, 0),
    PORTABLE("gf_vect_dot_prod", DOT, 1),  PORTABLE("gf_vect_mad", MAD, 1),
    PORTABLE("xor_gen", XOR_GEN, 1),       PORTABLE("xor_check", XOR_CHECK, 1),
    PORTABLE("pq_gen", PQ_GEN, 2),         PORTABLE("pq_check", PQ_CHECK, 2),
    PORTABLE("gf_vect_mul", MUL, 1),
#if defined(__i386__) || defined(__x86_64__)
    TIERS("ec_encode_data", ENCODE, 0),    TIERS("ec_encode_data_update", UPDATE, 0),
    TIERS("gf_vect_dot_prod", DOT, 1),     TIERS("gf_vect_mad", MAD, 1),
    FIXED(2), FIXED(3), FIXED(4), FIXED(5), FIXED(6),
    {"gf_vect_mul_sse", MUL, 1},           {"gf_vect_mul_avx", MUL, 1},
    {"xor_gen_sse", XOR_GEN, 1},           {"xor_gen_avx", XOR_GEN, 1},
    {"xor_check_sse", XOR_CHECK, 1},       {"pq_check_sse", PQ_CHECK, 2},
    TIERS("pq_gen", PQ_GEN, 2),            {"xor_gen_avx512", XOR_GEN, 1},
    AVX2_GFNI("ec_encode_data", ENCODE, 0),  AVX2_GFNI("ec_encode_data_update", UPDATE, 0),
    AVX2_GFNI("gf_vect_dot_prod", DOT, 1),   AVX2_GFNI("gf_vect_mad", MAD, 1),
    AVX2_GFNI("gf_2vect_dot_prod", DOTS, 2), AVX2_GFNI("gf_2vect_mad", MADS, 2),
    AVX2_GFNI("gf_3vect_dot_prod", DOTS, 3), AVX2_GFNI("gf_3vect_mad", MADS, 3),
    AVX2_GFNI("gf_4vect_mad", MADS, 4),      AVX2_GFNI("gf_5vect_mad", MADS, 5),
    AVX2_GFNI("gf_vect_mul", MUL, 1),        AVX2_GFNI("pq_gen", PQ_GEN, 2),
#endif
};
const int FUNCTION_COUNT = COUNT(FUNCTIONS);

static bool is_raid(enum kind kind) { return kind >= XOR_GEN; }
static bool is_check(enum kind kind) { return kind == XOR_CHECK || kind == PQ_CHECK; }
static bool is_update(enum kind kind) { return kind == UPDATE || kind == MAD || kind == MADS; }

bool is_dispatcher(const struct function *function) {
    const char *name = function->name;
    return !strstr(name, "_base") && !strstr(name, "_sse") && !strstr(name, "_avx");
}

bool is_alias(const struct function *function) {
    for (const struct function *earlier = FUNCTIONS; earlier < function; earlier++)
        if (earlier->kind == function->kind && earlier->rows == function->rows) return true;
    return false;
}

bool takes_tables(const struct function *function) { return !is_raid(function->kind); }

bool runs_here(const char *name) {
#if defined(__i386__) || defined(__x86_64__)
    if (strstr(name, "_gfni") && !__builtin_cpu_supports("gfni")) return false;
    if (strstr(name, "_avx512")) return __builtin_cpu_supports("avx512bw");
    if (strstr(name, "_avx2")) return __builtin_cpu_supports("avx2");
    if (strstr(name, "_avx")) return __builtin_cpu_supports("avx");
#endif
    (void)name;
    return true;
}

void make_tables(struct maker maker, int k, int rows, byte *matrix, byte *tables) {
    void *symbol = find(maker.library, maker.name);
    if (strstr(maker.name, "ec_init_tables")) {
        ((__typeof__(ec_init_tables) *)symbol)(k, rows, matrix, tables);
        return;
    }
    for (int at = 0; at < k * rows; at++)
        ((__typeof__(gf_vect_mul_init) *)symbol)(matrix[at], tables + 32 * at);
}

enum format format_of(struct maker maker) {
    byte one = 1, table[32] = {0};
    make_tables(maker, 1, 1, &one, table);
    return !table[0] ? NIBBLES : table[8] ? BIT_MATRICES : PACKED;
}

/* ISA-L 2.30 has one format, and one name for making it. In 2.31, only the dispatchers for whole
 * matrices turn to GFNI. */
struct maker maker_for(void *isal, const char *name) {
    bool has_gfni = dlsym(isal, "ec_init_tables_gfni");
    if (strstr(name, "_gfni")) return (struct maker){isal, has_gfni ? "ec_init_tables_gfni" : NULL};
    bool follows_the_cpu = is_dispatcher(&(struct function){.name = name}) &&
                           (dlsym(isal, "gf_vect_mul_init_gfni") || strstr(name, "ec_encode"));
    return (struct maker){isal, has_gfni && !follows_the_cpu ? "ec_init_tables_base"
                                                             : "ec_init_tables"};
}

struct call {
    int len, k, rows, vec_i;
    byte *tables;
    byte **sources, **targets;
    byte **vectors; /* the sources, then the targets */
};

static int invoke(void *library, const struct function *function, struct call c) {
    void *symbol = find(library, function->name);
    byte *source = c.sources[c.vec_i];
    switch (function->kind) {
    case ENCODE:
        ((__typeof__(ec_encode_data) *)symbol)(c.len, c.k, c.rows, c.tables, c.sources, c.targets);
        return 0;
    case UPDATE:
        ((__typeof__(ec_encode_data_update) *)symbol)(c.len, c.k, c.rows, c.vec_i, c.tables, source,
                                                      c.targets);
        return 0;
    case DOT:
        ((__typeof__(gf_vect_dot_prod) *)symbol)(c.len, c.k, c.tables, c.sources, c.targets[0]);
        return 0;
    case DOTS:
        ((void (*)(int, int, byte *, byte **, byte **))symbol)(c.len, c.k, c.tables, c.sources,
                                                               c.targets);
        return 0;
    case MAD:
        ((__typeof__(gf_vect_mad) *)symbol)(c.len, c.k, c.vec_i, c.tables, source, c.targets[0]);
        return 0;
    case MADS:
        ((void (*)(int, int, int, byte *, byte *, byte **))symbol)(c.len, c.k, c.vec_i, c.tables,
                                                                   source, c.targets);
        return 0;
    case MUL: {
        int status = ((__typeof__(gf_vect_mul) *)symbol)(c.len, c.tables, source, c.targets[0]);
        /* Before ISA-L 2.31, it returns nothing. */
        return strcmp(function->name, "gf_vect_mul_base") ? status : 0;
    }
    default:
        return ((__typeof__(xor_gen) *)symbol)(c.k + c.rows, c.len, (void **)c.vectors);
    }
}

/* The fence is a whole page for every page size up to 64 KiB. */
enum { FENCE = 64 << 10, MARGIN = 64, CANARY = 0xa5 };

struct fenced {
    byte *before, *bytes, *end, *after; /* canaries lie on both sides, where there is room */
};

static struct fenced place(int slot, size_t len, enum placement placement) {
    enum { ROOM = MAX_LEN + FENCE };
    static byte *slots[MAX_BUFFERS + 4];
    if (!slots[slot]) {
        byte *map = mmap(NULL, ROOM + 2 * FENCE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        CHECK(map != MAP_FAILED, "slot %d", slot);
        slots[slot] = map + FENCE;
        CHECK(!mprotect(slots[slot], ROOM, PROT_READ | PROT_WRITE), "slot %d", slot);
    }
    byte *bytes = slots[slot];
    if (placement == AT_END) bytes += ROOM - len;
    if (placement == ANYWHERE) bytes += MARGIN + (random_below(3) ? random_below(64) : 0);
    struct fenced fenced = {bytes - (placement == AT_START ? 0 : MARGIN), bytes, bytes + len,
                            bytes + len + (placement == AT_END ? 0 : MARGIN)};
    memset(fenced.before, CANARY, fenced.after - fenced.before);
    return fenced;
}

static bool canaries_live(struct fenced fenced) {
    bool live = true;
    for (byte *at = fenced.before; at < fenced.bytes; at++) live &= *at == CANARY;
    for (byte *at = fenced.end; at < fenced.after; at++) live &= *at == CANARY;
    return live;
}

static byte **place_pointers(int slot, byte **pointers, int count) {
    size_t len = count * sizeof *pointers;
    return memcpy(place(slot, len, AT_END).bytes, pointers, len);
}

/* Random, but often with ones at the start of the first row, which take a path of their own, or
 * with zeros, whose tables are alike in both formats. */
static byte *choose_matrix(enum kind kind, int k, int rows, bool may_be_sparse) {
    byte *matrix = malloc(k * rows);
    randomize(matrix, k * rows);
    memset(matrix, 1, is_raid(kind) || random_below(3) == 0 ? k : random_below(k));
    if (may_be_sparse && random_below(4) == 0)
        for (int at = 0; at < k * rows; at++) matrix[at] *= random_below(2);
    /* Bit matrices that end in three quarters of zeros are refused. Every call sees this one. */
    byte *late = matrix + (rows > 1 ? (rows - 1) * k : k - 1);
    if (k * rows >= 4 && !*late) *late = 1;
    if (is_raid(kind) && rows == 2)
        for (int j = 0; j < k; j++) matrix[k + j] = j ? slow_mul(matrix[k + j - 1], 2) : 1;
    return matrix;
}

/* Takes turns among four functions, then leaves the tables, or turns some or all into ISA-L's
 * bit matrices. */
static void make_any_tables(void *library, struct call call, byte *matrix) {
    const char *names[] = {"ec_init_tables", "ec_init_tables_base", "gf_vect_mul_init",
                           "gf_vect_mul_init_base"};
    struct maker maker = {library, names[random_below(COUNT(names))]};
    make_tables(maker, call.k, call.rows, matrix, call.tables);
    int count = call.k * call.rows, turn = random_below(5), one = random_below(count);
    for (int at = 0; at < count; at++)
        if (turn == 0 || (turn == 1 && at == one))
            write_bit_matrix(matrix[at], call.tables + 32 * at);
}

static void model(enum kind kind, struct call call, const byte *matrix) {
    for (int row = 0; row < call.rows; row++) {
        if (!is_update(kind)) memset(call.targets[row], 0, call.len);
        for (int j = 0; j < call.k; j++)
            if (!is_update(kind) || j == call.vec_i)
                add_scaled(call.targets[row], matrix[row * call.k + j], call.sources[j], call.len);
    }
}

/* ISA-L has rules for lengths and alignments, so it works on aligned, zero-padded buffers. */
static int padded(int len) { return (len / 64 + 1) * 64; }

static int ask_peer(void *peer, const struct function *function, struct call call, byte *matrix) {
    call.len = padded(call.len);
    call.tables = aligned_alloc(32, 32 * call.k * call.rows);
    make_tables(maker_for(peer, function->name), call.k, call.rows, matrix, call.tables);
    int status = invoke(peer, function, call);
    free(call.tables);
    return status;
}

/* `maker` and `peer` may be NULL. */
static void run(const struct maker *maker, void *library, void *peer,
                const struct function *function, struct shape shape, enum placement placement) {
    enum kind kind = function->kind;
    int len = shape.len, k = shape.k, rows = function->rows ? function->rows : shape.rows;
    if (kind == MUL) k = 1, len -= len % 32;
    if (is_raid(kind) && kind != XOR_CHECK && k < 2) k = 2;
    int n = k + rows;
    CHECK(n <= MAX_BUFFERS && len <= MAX_LEN, "%d buffers of %d bytes", n, len);

    /* ISA-L passes on a few rows at a time, and a sparse row alone may be refused. */
    byte *matrix = choose_matrix(kind, k, rows, !is_raid(kind) && !maker);
    byte *expected[MAX_BUFFERS], *actual[MAX_BUFFERS];
    for (int i = 0; i < n; i++) {
        expected[i] = memset(aligned_alloc(64, padded(len)), 0, padded(len));
        randomize(expected[i], len);
    }
    struct call theirs = {len, k, rows, random_below(k), NULL, expected, expected + k, expected};
    int verdict = 0;
    if (is_check(kind)) {
        model(kind, theirs, matrix);
        verdict = len > 0 && random_below(2);
        int victim = random_below(2) ? random_below(n) : k + random_below(rows);
        if (verdict) expected[victim][random_below(len)] ^= 1 << random_below(8);
    }

    struct fenced buffers[MAX_BUFFERS], tables = place(MAX_BUFFERS, 32 * k * rows, placement);
    for (int i = 0; i < n; i++) {
        buffers[i] = place(i, len, placement);
        actual[i] = memcpy(buffers[i].bytes, expected[i], len);
    }
    struct call ours = theirs;
    ours.tables = tables.bytes;
    ours.sources = place_pointers(MAX_BUFFERS + 1, actual, k);
    ours.targets = place_pointers(MAX_BUFFERS + 2, actual + k, rows);
    ours.vectors = place_pointers(MAX_BUFFERS + 3, actual, n);
    if (maker) make_tables(*maker, k, rows, matrix, ours.tables);
    else make_any_tables(library, ours, matrix);
    int status = invoke(library, function, ours);

    if (peer) verdict = ask_peer(peer, function, theirs, matrix);
    else if (!is_check(kind)) model(kind, theirs, matrix);

    char label[192];
    snprintf(label, sizeof label, "%s, %d+%d, len %d, vec_i %d, placement %d, tables of %s",
             function->name, k, rows, len, ours.vec_i, (int)placement, maker ? maker->name : "any");
    CHECK(!status == !verdict, "%s: returned %d, not %d", label, status, verdict);
    CHECK(canaries_live(tables), "%s", label);
    for (int i = 0; i < n; i++) {
        CHECK(!memcmp(actual[i], expected[i], len), "%s: buffer %d", label, i);
        CHECK(canaries_live(buffers[i]), "%s: buffer %d", label, i);
        free(expected[i]);
    }
    free(matrix);
}

void run_trial(void *library, void *peer, const struct function *function, struct shape shape,
               enum placement placement) {
    run(NULL, library, peer, function, shape, placement);
}

void run_mixed_trial(struct maker maker, void *library, const struct function *function,
                     struct shape shape) {
    run(&maker, library, NULL, function, shape, AT_START);
}
