/* What is compared with what. */
#include <stdio.h>
#include <string.h>

#include "cbench.h"

static void encode(const cell *c, stripe *s) {
    CALL(c->build, encode, c->code, s->data, c->data_parts, s->parity, c->parity_parts, NULL);
}

static void pooled_encode(const cell *c, stripe *s) {
    CALL(c->build, encode, c->code, s->data, c->data_parts, s->parity, c->parity_parts,
         c->build->pool);
}

static void ordinary_encode(const cell *c, stripe *s) {
    if (!c->ordinary) die("encode/clay is for XOR-only Clay");
    CALL(c->build, encode, c->ordinary, s->data, c->data_parts, s->parity, c->parity_parts, NULL);
}

static void decode(const cell *c, stripe *s) {
    CALL(c->build, decode, c->code, s->survivors, s->lost, c->shards, NULL);
}

static void repair(const cell *c, stripe *s) {
    CALL(c->build, repair, c->repair, s->helpers, s->repaired, c->shards, NULL);
}

static void repair_pieces(const cell *c, stripe *s) {
    CALL(c->build, repair_pieces, c->repair, c->shard_len, s->pieces, c->piece_count, s->repaired,
         c->shards, NULL);
}

static void repair_twice(const cell *c, stripe *s) {
    repair(c, s);
    repair(c, s);
}

/* Setting the limit drops the last plan, which would otherwise be found again. */
static void plan(const cell *c, stripe *s) {
    (void)s;
    size_t survivors[MAX_SHARDS];
    for (size_t shard = 1; shard < c->shards; shard++) survivors[shard - 1] = shard;
    reknit_plan *plan;
    CALL(c->build, code_set_cache_limit, c->code, 0);
    CALL(c->build, plan_repair, c->code, &(size_t){0}, 1, survivors, c->shards - 1, &plan);
    c->build->plan_free(plan);
}

static void verify(const cell *c, stripe *s) {
    CALL(c->build, verify, c->code, s->whole, c->shards, NULL);
}

static void update(const cell *c, stripe *s) {
    CALL(c->build, update, c->code, 1, 0, s->data[1], s->parity, c->parity_parts);
}

static void isal_encode(const cell *c, stripe *s) {
    c->rig->peer.encode((int)c->shard_len, c->k, c->m, c->encode_tables, s->shards,
                        s->shards + c->k);
}

static void drop_in_encode(const cell *c, stripe *s) {
    c->build->drop_in.encode((int)c->shard_len, c->k, c->m, c->drop_in_tables, s->shards,
                             s->shards + c->k);
}

static void isal_decode(const cell *c, stripe *s) {
    c->rig->peer.encode((int)c->shard_len, c->k, c->m, c->decode_tables, s->shards + c->m,
                        s->shards);
}

static void isal_rebuild_one(const cell *c, stripe *s) {
    c->rig->peer.encode((int)c->shard_len, c->k, 1, c->decode_tables, s->shards + c->m, s->shards);
}

static void isal_update(const cell *c, stripe *s) {
    c->rig->peer.update((int)c->shard_len, c->k, c->m, 1, c->encode_tables, s->shards[1],
                        s->shards + c->k);
}

static void drop_in_update(const cell *c, stripe *s) {
    c->build->drop_in.update((int)c->shard_len, c->k, c->m, 1, c->drop_in_tables, s->shards[1],
                             s->shards + c->k);
}

static void encode_checksummed(const cell *c, stripe *s) {
    CALL(c->build, encode_checksummed, c->code, s->all, c->shards, CHECKSUM_BLOCK, c->checksums,
         c->checksum_count, NULL);
}

static void isal_encode_then_checksum(const cell *c, stripe *s) {
    if (!c->rig->peer.crc32c) die("this ISA-L has no crc32_iscsi");
    isal_encode(c, s);
    uint32_t *checksum = c->checksums;
    for (size_t shard = 0; shard < c->shards; shard++) {
        for (size_t at = 0; at < c->shard_len; at += CHECKSUM_BLOCK) {
            size_t len = c->shard_len - at < CHECKSUM_BLOCK ? c->shard_len - at : CHECKSUM_BLOCK;
            *checksum++ = ~c->rig->peer.crc32c(s->shards[shard] + at, (int)len, ~0u);
        }
    }
}

/* What a daemon does next with its parity: it sends it, or writes it out. */
static void read_parity(const cell *c, stripe *s) {
    for (int row = 0; row < c->m; row++) read_all(s->shards[c->k + row], c->shard_len);
}

static void encode_and_read(const cell *c, stripe *s) {
    encode(c, s);
    read_parity(c, s);
}

static void isal_encode_and_read(const cell *c, stripe *s) {
    isal_encode(c, s);
    read_parity(c, s);
}

static void raid(int (*generate)(int, int, void **), int count, const cell *c, stripe *s) {
    if (generate(count, (int)c->shard_len, (void **)s->shards))
        die("RAID parity of %d regions of %zu bytes was refused", count, c->shard_len);
}

static void isal_xor(const cell *c, stripe *s) { raid(c->rig->peer.xor_gen, c->k + 1, c, s); }
static void drop_in_xor(const cell *c, stripe *s) {
    raid(c->build->drop_in.xor_gen, c->k + 1, c, s);
}
static void isal_pq(const cell *c, stripe *s) { raid(c->rig->peer.pq_gen, c->k + 2, c, s); }
static void drop_in_pq(const cell *c, stripe *s) { raid(c->build->drop_in.pq_gen, c->k + 2, c, s); }

static void encode_roof(const cell *c, stripe *s) {
    xor_roof(c->shard_len, c->k, s->shards, c->m, s->shards + c->k);
}

static size_t user_data(const cell *c) { return c->user_bytes; }
static size_t k_shards(const cell *c) { return (size_t)c->k * c->shard_len; }
static size_t one_shard(const cell *c) { return c->shard_len; }

static const reknit_output *parity(const cell *c, const stripe *s) {
    return &s->parity[c->parity_parts - 1];
}
static const reknit_output *repaired(const cell *c, const stripe *s) {
    return &s->repaired[c->repaired_shard];
}

static const work WORKS[] = {
    {"encode", "reknit_encode", encode, isal_encode, encode_roof, user_data, k_shards, parity,
     false},
    {"decode", "reknit_decode", decode, isal_decode, NULL, user_data, k_shards, repaired, false},
    {"repair", "reknit_repair", repair, isal_rebuild_one, NULL, one_shard, one_shard, repaired,
     false},
    {"encode+read", "reknit_encode", encode_and_read, isal_encode_and_read, NULL, user_data,
     k_shards, parity, false},
    {"checksummed", "reknit_encode_checksummed", encode_checksummed, isal_encode_then_checksum,
     NULL, user_data, k_shards, parity, false},
    {"update", "reknit_update", update, isal_update, NULL, one_shard, one_shard, NULL, false},
    {"ec_encode_data", "ec_encode_data", drop_in_encode, isal_encode, NULL, k_shards, k_shards,
     NULL, false},
    {"ec_encode_data_update", "ec_encode_data_update", drop_in_update, isal_update, NULL, one_shard,
     one_shard, NULL, false},
    {"xor_gen", "xor_gen", drop_in_xor, isal_xor, NULL, k_shards, k_shards, NULL, false},
    {"pq_gen", "pq_gen", drop_in_pq, isal_pq, NULL, k_shards, k_shards, NULL, false},
    /* In these the peer is Reknit itself. */
    {"encode/drop-in", "reknit_encode", encode, drop_in_encode, NULL, user_data, k_shards, parity,
     false},
    {"verify/encode", "reknit_verify", verify, encode, NULL, user_data, user_data, NULL, false},
    {"pieces/joined", "reknit_repair_pieces", repair_pieces, repair, NULL, one_shard, one_shard,
     repaired, false},
    {"encode/clay", "reknit_encode", encode, ordinary_encode, NULL, user_data, user_data, parity,
     false},
    {"plan/two-repairs", "reknit_code_set_cache_limit", plan, repair_twice, NULL, one_shard,
     one_shard, NULL, false},
    {"pool/no-pool", "reknit_encode", pooled_encode, encode, NULL, user_data, user_data, parity,
     false},
    {"pool/two-callers", "reknit_encode", pooled_encode, encode, NULL, user_data, user_data, parity,
     true},
};
enum { WORK_COUNT = sizeof WORKS / sizeof *WORKS };

const work *work_named(const char *name) {
    for (const work *work = WORKS; work < WORKS + WORK_COUNT; work++)
        if (!strcmp(work->name, name)) return work;
    die("there is no such work; see --help");
}

void list_works(void) {
    for (const work *work = WORKS; work < WORKS + WORK_COUNT; work++) printf("  %s\n", work->name);
}
