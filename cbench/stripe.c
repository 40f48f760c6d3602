/* The buffers, plans and tables of one cell. Nothing here is timed. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cbench.h"

/* Cold mode cycles through at least this much: several times any one core's share of a cache. */
static const size_t COLD_BYTES = (size_t)768 << 20;

static void fill_randomly(uint8_t *bytes, size_t len) {
    static uint64_t state = 1;
    for (size_t i = 0; i < len; i += sizeof state) {
        state = state * 6364136223846793005u + 1442695040888963407u;
        memcpy(bytes + i, &state, len - i < sizeof state ? len - i : sizeof state);
    }
}

static uint8_t *new_shard(const cell *cell) {
    return (uint8_t *)allocate(cell->rig->offset + cell->shard_len) + cell->rig->offset;
}

static void free_shard(const cell *cell, uint8_t *shard) {
    if (shard) free(shard - cell->rig->offset);
}

static void stripe_init(const cell *cell, stripe *stripe) {
    size_t sub_chunk_len = cell->shard_len / cell->build->code_sub_chunks(cell->code);
    size_t losses = cell->shards - cell->build->code_needed_shards(cell->code);
    size_t data = 0, parity = 0;
    for (size_t shard = 0; shard < cell->shards; shard++) {
        uint8_t *bytes = stripe->shards[shard] = new_shard(cell);
        fill_randomly(bytes, cell->shard_len);
        size_t data_len = cell->build->code_data_sub_chunks(cell->code, shard) * sub_chunk_len;
        if (data_len > 0) stripe->data[data++] = (reknit_input){bytes, data_len};
        if (data_len < cell->shard_len)
            stripe->parity[parity++] =
                (reknit_output){bytes + data_len, cell->shard_len - data_len};
        stripe->whole[shard] = (reknit_input){bytes, cell->shard_len};
        stripe->all[shard] = (reknit_output){bytes, cell->shard_len};
        if (shard < losses) stripe->lost[shard] = stripe->all[shard];
        else stripe->survivors[shard] = stripe->whole[shard];
    }
    stripe->repaired[cell->repaired_shard] = stripe->all[cell->repaired_shard];
}

static reknit_read *repair_reads(const cell *cell, size_t *count) {
    const build *build = cell->build;
    CALL(build, plan_reads, cell->repair, cell->shard_len, NULL, 0, count);
    reknit_read *reads = allocate(*count * sizeof *reads);
    CALL(build, plan_reads, cell->repair, cell->shard_len, reads, *count, count);
    return reads;
}

/* Encodes every stripe, and fetches what the repair reads. A helper that is read whole is not
 * copied. */
static void encode_and_fetch(cell *cell) {
    size_t count;
    reknit_read *reads = repair_reads(cell, &count);
    cell->piece_count = count;
    for (stripe *stripe = cell->stripes; stripe < cell->stripes + cell->stripe_count; stripe++) {
        CALL(cell->build, encode, cell->code, stripe->data, cell->data_parts, stripe->parity,
                            cell->parity_parts, NULL);
        reknit_input *piece = stripe->pieces = allocate(count * sizeof *piece);
        for (const reknit_read *read = reads; read < reads + count; read++) {
            reknit_input *helper = &stripe->helpers[read->shard];
            if (read->len == cell->shard_len) {
                *piece++ = *helper = stripe->whole[read->shard];
                continue;
            }
            if (!helper->ptr)
                helper->ptr = stripe->fetched[read->shard] = new_shard(cell);
            memcpy(stripe->fetched[read->shard] + helper->len,
                   stripe->shards[read->shard] + read->offset, read->len);
            *piece++ = (reknit_input){helper->ptr + helper->len, read->len};
            helper->len += read->len;
        }
    }
    free(reads);
}

/* ISA-L's decode tables rebuild the first m shards from the last k. */
static void make_tables(cell *cell) {
    const isal *peer = &cell->rig->peer;
    size_t k = (size_t)cell->k, m = (size_t)cell->m;
    uint8_t *generator = allocate((k + m) * k), *inverse = allocate((k + m) * k);
    peer->gen_cauchy(generator, cell->k + cell->m, cell->k);
    peer->init_tables(cell->k, cell->m, generator + k * k,
                      cell->encode_tables = allocate(32 * k * m));
    if (peer->invert(generator + m * k, inverse, cell->k)) die("ISA-L could not invert its matrix");
    peer->init_tables(cell->k, cell->m, inverse, cell->decode_tables = allocate(32 * k * m));
    free(generator);
    free(inverse);
}

/* A code faces Reed-Solomon with as many data and parity shards, but a layered code faces that of
 * its codewords. */
static void choose_peer_shape(cell *cell) {
    const char *profile = cell->build->code_profile(cell->code);
    const char *w = strstr(profile, ",w="), *gamma = strstr(profile, ",gamma=");
    cell->k = w ? atoi(w + strlen(",w=")) : (int)cell->data_parts;
    cell->m = gamma ? atoi(gamma + strlen(",gamma=")) : (int)cell->shards - cell->k;
}

static reknit_code *ordinary_clay(const build *build, const char *profile) {
    const char *matrix = strstr(profile, ",matrix=");
    if (!strstr(profile, "=rdp") && !strstr(profile, "=evenodd")) return NULL;
    char shape[64];
    snprintf(shape, sizeof shape, "%.*s", (int)(matrix - profile), profile);
    reknit_code *code;
    CALL(build, code_new, shape, &code);
    return code;
}

/* Makes what belongs to the cell's build, given its code. */
static void prepare_build(cell *cell, const char *profile) {
    const build *build = cell->build;
    size_t survivors[MAX_SHARDS], k = (size_t)cell->k, m = (size_t)cell->m;
    for (size_t shard = 0; shard < cell->shards; shard++)
        survivors[shard] = shard + (shard >= cell->repaired_shard);
    CALL(build, plan_repair, cell->code, &cell->repaired_shard, 1, survivors,
                                         cell->shards - 1, &cell->repair);
    cell->ordinary = ordinary_clay(build, profile);
    if (!build->drop_in.library) return;
    uint8_t *generator = allocate((k + m) * k);
    build->drop_in.gen_cauchy(generator, cell->k + cell->m, cell->k);
    cell->drop_in_tables = allocate(32 * k * m);
    build->drop_in.init_tables(cell->k, cell->m, generator + k * k, cell->drop_in_tables);
    free(generator);
}

static void release_build(cell *cell) {
    free(cell->drop_in_tables);
    cell->build->plan_free(cell->repair);
    cell->build->code_free(cell->ordinary);
    cell->build->code_free(cell->code);
}

cell cell_new(const rig *rig, const char *profile, size_t shard_len, size_t repaired_shard,
              size_t least_stripes) {
    cell cell = {.rig = rig, .build = &rig->own, .repaired_shard = repaired_shard};
    CALL(cell.build, code_new, profile, &cell.code);
    cell.shards = cell.build->code_shards(cell.code);
    size_t sub_chunks = cell.build->code_sub_chunks(cell.code), data_sub_chunks = 0;
    for (size_t shard = 0; shard < cell.shards; shard++) {
        size_t held = cell.build->code_data_sub_chunks(cell.code, shard);
        data_sub_chunks += held;
        cell.data_parts += held > 0;
        cell.parity_parts += held < sub_chunks;
    }
    size_t sub_chunk_len = (shard_len + sub_chunks - 1) / sub_chunks;
    if (sub_chunk_len > CACHE_LINE)
        sub_chunk_len = (sub_chunk_len + CACHE_LINE - 1) / CACHE_LINE * CACHE_LINE;
    cell.shard_len = sub_chunk_len * sub_chunks;
    cell.user_bytes = cell.shard_len / sub_chunks * data_sub_chunks;
    if (cell.shard_len > INT32_MAX) die("ISA-L cannot take shards of %zu bytes", cell.shard_len);
    cell.checksum_count = cell.shards * ((cell.shard_len + CHECKSUM_BLOCK - 1) / CHECKSUM_BLOCK);
    cell.checksums = allocate(cell.checksum_count * sizeof *cell.checksums);
    choose_peer_shape(&cell);
    make_tables(&cell);
    prepare_build(&cell, cell.build->code_profile(cell.code));

    size_t pages_len = (rig->offset + cell.shard_len + 4095) / 4096 * 4096;
    cell.stripe_count =
        least_stripes * (rig->cold ? COLD_BYTES / (cell.shards * pages_len) + 1 : 1);
    cell.stripes = allocate(cell.stripe_count * sizeof *cell.stripes);
    for (size_t index = 0; index < cell.stripe_count; index++)
        stripe_init(&cell, &cell.stripes[index]);
    encode_and_fetch(&cell);
    return cell;
}

void cell_free(cell *cell) {
    for (size_t index = 0; index < cell->stripe_count; index++) {
        for (size_t shard = 0; shard < cell->shards; shard++) {
            free_shard(cell, cell->stripes[index].shards[shard]);
            free_shard(cell, cell->stripes[index].fetched[shard]);
        }
        free(cell->stripes[index].pieces);
    }
    free(cell->stripes);
    free(cell->checksums);
    free(cell->encode_tables);
    free(cell->decode_tables);
    release_build(cell);
}

const char *rival_cell(const cell *own, const build *rival, const char *profile, cell *copy) {
    *copy = *own;
    copy->build = rival;
    copy->code = copy->ordinary = NULL;
    copy->repair = NULL;
    copy->drop_in_tables = NULL;
    if (rival->code_new(profile, &copy->code) != REKNIT_OK) return "lacks the code";
    if (rival->code_sub_chunks(copy->code) != own->build->code_sub_chunks(own->code))
        return "has other sub-chunks";
    prepare_build(copy, own->build->code_profile(own->code));
    return NULL;
}

bool repairs_alike(const cell *own, const cell *rival) {
    size_t own_count, count;
    reknit_read *own_reads = repair_reads(own, &own_count), *reads = repair_reads(rival, &count);
    bool alike = count == own_count && !memcmp(reads, own_reads, count * sizeof *reads);
    free(own_reads);
    free(reads);
    return alike;
}

void rival_cell_free(cell *copy) { release_build(copy); }
