/* A small object store over one folder for each shard. examples/store.rs is the same in Rust.
 *
 *     store PROFILE ROOT put NAME FILE         spreads a file over ROOT/0, ROOT/1 and so on
 *     store PROFILE ROOT get NAME OFFSET LEN   prints a range of it, whichever folders are away
 *     store PROFILE ROOT heal NAME             rebuilds missing shards, reading as little as it can
 *     store PROFILE ROOT scrub NAME            reads every shard, and mends whatever is wrong
 *
 * ROOT/NAME.index holds the object's length and checksums. It stands for the metadata that a real
 * store would keep in a replicated database.
 */
#define _POSIX_C_SOURCE 200809L
#include <stdbool.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common.h"

/* Each block of a shard has a checksum, and each cell is whole blocks. */
enum { STRIPE_LEN = 1 << 20, BLOCK_LEN = 512, MAX_SHARDS = 256, MAX_PATH = 1024 };

typedef struct {
    uint64_t object_len;
    uint32_t checksums[]; /* Shard after shard. */
} object_index;

/* The object of this run. The program works in ROOT. */
static const char *name;
static reknit_code *code;
static reknit_striping *striping;
static object_index *metadata;
static size_t shards, shard_len, blocks;
static bool away[MAX_SHARDS], written[MAX_SHARDS];

/* Returns the size of the index. */
static size_t set_object_len(size_t object_len) {
    shard_len = reknit_striping_shard_len(striping, object_len, 0);
    blocks = shard_len / BLOCK_LEN;
    return sizeof *metadata + shards * blocks * sizeof *metadata->checksums;
}

static const char *index_path(void) {
    static char path[MAX_PATH];
    snprintf(path, sizeof path, "%s.index", name);
    return path;
}

static const char *shard_path(size_t shard) {
    static char path[MAX_PATH];
    snprintf(path, sizeof path, "%zu/%s.shard", shard, name);
    return path;
}

/* Writes a file whole or not at all. */
static void replace(const char *path, const void *bytes, size_t len) {
    char draft[MAX_PATH + sizeof ".draft"];
    snprintf(draft, sizeof draft, "%s.draft", path);
    FILE *file = fopen(draft, "wb");
    if (!file || fwrite(bytes, 1, len, file) != len || fflush(file) || fsync(fileno(file)) ||
        fclose(file) || rename(draft, path))
        fail(path, strerror(errno));
}

static bool read_shard(size_t shard, size_t offset, uint8_t *bytes, size_t len) {
    FILE *file = fopen(shard_path(shard), "rb");
    bool done = file && !fseeko(file, (off_t)offset, SEEK_SET) && fread(bytes, 1, len, file) == len;
    if (file) fclose(file);
    return done;
}

static bool vouches_for(size_t shard, size_t start, const uint8_t *bytes, size_t len) {
    const uint32_t *checksum = &metadata->checksums[shard * blocks + start / BLOCK_LEN];
    for (size_t at = 0; at < len; at += BLOCK_LEN)
        if (reknit_crc32c(0, (reknit_input){bytes + at, BLOCK_LEN}) != *checksum++) return false;
    return true;
}

static void write_shard(size_t shard, const uint8_t *bytes) {
    if (!vouches_for(shard, 0, bytes, shard_len)) fail(shard_path(shard), "it is beyond repair");
    char folder[24];
    snprintf(folder, sizeof folder, "%zu", shard);
    mkdir(folder, 0777);
    replace(shard_path(shard), bytes, shard_len);
    written[shard] = true;
}

/* What the node with the shard does: it checks the blocks around a range, and sends the range. */
static bool serve(reknit_read read, reknit_input *piece) {
    size_t start = read.offset / BLOCK_LEN * BLOCK_LEN;
    size_t len = (read.offset + read.len + BLOCK_LEN - 1) / BLOCK_LEN * BLOCK_LEN - start;
    uint8_t *bytes = allocate(len);
    bool sound = read_shard(read.shard, start, bytes, len) &&
                 vouches_for(read.shard, start, bytes, len);
    *piece = (reknit_input){memmove(bytes, bytes + read.offset - start, read.len), read.len};
    return sound;
}

/* Runs a plan and frees it. If a shard cannot give its piece, marks it as away and returns false. */
static bool run(reknit_object_plan *plan, reknit_output range) {
    size_t count, served = 0;
    CHECK(reknit_object_plan_reads(plan, NULL, 0, &count));
    reknit_read *reads = allocate(count * sizeof *reads);
    reknit_input *pieces = allocate(count * sizeof *pieces);
    CHECK(reknit_object_plan_reads(plan, reads, count, &count));
    while (served < count && serve(reads[served], &pieces[served])) served++;
    if (served < count) away[reads[served].shard] = true;
    else CHECK(reknit_read_object(plan, pieces, count, range));
    free_pieces(pieces, count);
    free(reads);
    reknit_object_plan_free(plan);
    return served == count;
}

static size_t list_available(size_t *available) {
    size_t count = 0;
    for (size_t shard = 0; shard < shards; shard++)
        if (!away[shard]) available[count++] = shard;
    return count;
}

static void put(reknit_input content, reknit_output *stored) {
    size_t index_len = set_object_len(content.len);
    metadata = allocate(index_len);
    metadata->object_len = content.len;
    for (size_t shard = 0; shard < shards; shard++)
        stored[shard] = (reknit_output){allocate(shard_len), shard_len};
    CHECK(reknit_encode_object(striping, content, stored, shards, BLOCK_LEN, metadata->checksums,
                               shards * blocks, NULL));
    for (size_t shard = 0; shard < shards; shard++) write_shard(shard, stored[shard].ptr);
    replace(index_path(), metadata, index_len);
}

static void get(size_t offset, size_t len) {
    size_t object_len = (size_t)metadata->object_len, available[MAX_SHARDS];
    reknit_output range = {allocate(len < object_len ? len : object_len), len};
    reknit_object_plan *plan;
    do CHECK(reknit_plan_striped_range(striping, object_len, offset, len, available,
                                       list_available(available), &plan));
    while (!run(plan, range));
    if (fwrite(range.ptr, 1, len, stdout) != len) fail("cannot print", strerror(errno));
    free(range.ptr);
}

/* Rewrites the shards that are away, and any helper that proves bad. Returns a status. */
static int heal(void) {
    size_t shard = 0, available[MAX_SHARDS];
    while (shard < shards && (!away[shard] || written[shard])) shard++;
    if (shard == shards) return REKNIT_OK;
    reknit_object_plan *plan;
    int status = reknit_plan_striped_shard(striping, (size_t)metadata->object_len, shard, 0,
                                           shard_len, available, list_available(available), &plan);
    if (status != REKNIT_OK) return status;
    reknit_output rebuilt = {allocate(shard_len), shard_len};
    if (run(plan, rebuilt)) write_shard(shard, rebuilt.ptr);
    free(rebuilt.ptr);
    return heal();
}

static void correct_stripe(const reknit_output *stored, size_t start, size_t len) {
    reknit_output cells[MAX_SHARDS], present[MAX_SHARDS] = {{0}};
    size_t wiped[MAX_SHARDS], wiped_count = 0;
    for (size_t shard = 0; shard < shards; shard++) {
        uint8_t *cell = stored[shard].ptr + start;
        cells[shard] = (reknit_output){cell, len};
        /* Cells that were wiped agree with each other, and could outvote the only data. */
        bool is_zeros = !cell[0] && !memcmp(cell, cell + 1, len - 1);
        if (is_zeros && !vouches_for(shard, start, cell, len)) wiped[wiped_count++] = shard;
        else present[shard] = cells[shard];
    }
    uint8_t changed[MAX_SHARDS];
    CHECK(reknit_correct(code, present, shards, changed, NULL));
    CHECK(reknit_reconstruct(code, cells, shards, wiped, wiped_count, NULL));
}

static void scrub(reknit_output *stored) {
    for (size_t shard = 0; shard < shards; shard++) {
        stored[shard] = (reknit_output){allocate(shard_len), shard_len};
        away[shard] = !read_shard(shard, 0, stored[shard].ptr, shard_len) ||
                      !vouches_for(shard, 0, stored[shard].ptr, shard_len);
    }
    if (heal() == REKNIT_OK) return;
    /* Too many shards are bad to do without them, but most of their bytes may be good. */
    size_t cell_len = reknit_striping_shard_len(striping, STRIPE_LEN, 0);
    for (size_t start = 0; start < shard_len; start += cell_len)
        correct_stripe(stored, start, shard_len - start < cell_len ? shard_len - start : cell_len);
    for (size_t shard = 0; shard < shards; shard++)
        if (away[shard]) write_shard(shard, stored[shard].ptr);
}

static void load_index(void) {
    reknit_input file = read_file(index_path());
    metadata = (object_index *)file.ptr;
    if (file.len < sizeof *metadata || file.len != set_object_len((size_t)metadata->object_len))
        fail(index_path(), "it does not fit the profile");
}

static size_t number(const char *text) {
    char *end;
    unsigned long long value = strtoull(text, &end, 10);
    if (end == text || *end || value != (size_t)value) fail(text, "it is not a number of bytes");
    return (size_t)value;
}

int main(int argc, char **argv) {
    const char *usage = "store PROFILE ROOT put|get|heal|scrub NAME [FILE | OFFSET LEN]";
    if (argc < 5 || strlen(argv[4]) > MAX_PATH / 2) fail("usage", usage);
    const char *root = argv[2], *verb = argv[3];
    name = argv[4];
    CHECK(reknit_code_new(argv[1], &code));
    CHECK(reknit_striping_new(code, STRIPE_LEN, BLOCK_LEN, REKNIT_TAIL_EVEN, &striping));
    shards = reknit_code_shards(code);
    reknit_output stored[MAX_SHARDS] = {{0}};

    if (!strcmp(verb, "put") && argc == 6) {
        reknit_input content = read_file(argv[5]);
        mkdir(root, 0777);
        if (chdir(root)) fail(root, strerror(errno));
        put(content, stored);
        free((void *)content.ptr);
    } else {
        if (chdir(root)) fail(root, strerror(errno));
        load_index();
        for (size_t shard = 0; shard < shards; shard++) away[shard] = access(shard_path(shard), F_OK);
        if (!strcmp(verb, "get") && argc == 7) get(number(argv[5]), number(argv[6]));
        else if (!strcmp(verb, "heal") && argc == 5) CHECK(heal());
        else if (!strcmp(verb, "scrub") && argc == 5) scrub(stored);
        else fail("usage", usage);
        for (size_t shard = 0; shard < shards; shard++)
            if (written[shard]) printf("rewrote shard %zu\n", shard);
    }

    for (size_t shard = 0; shard < shards; shard++) free(stored[shard].ptr);
    free(metadata);
    reknit_striping_free(striping);
    reknit_code_free(code);
    if (fflush(stdout)) fail("cannot print", strerror(errno));
    return EXIT_SUCCESS;
}
