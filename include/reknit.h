/* Reknit: erasure coding with Reed-Solomon and regenerating codes.
 * SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * - A call that can fail returns 0 or a negative REKNIT_ERROR_*, and writes no output when its
 *   arguments are wrong. reknit_last_error() then gives the cause and the values.
 * - A pointer that is not NULL must be valid for its stated length during the call, and no other
 *   thread may write to it meanwhile. Buffers may have any alignment; 64 bytes is fastest.
 * - Codes, plans and pools may be shared by any number of threads. Free each once, when no call
 *   is using it. Freeing NULL does nothing, and a property of a NULL code is 0 or empty.
 * - With `pool` NULL, a call runs on the calling thread and starts no other.
 *
 * Generated from src/capi by cbindgen: run `make header` rather than editing it. */

#ifndef REKNIT_H
#define REKNIT_H

#include <stddef.h>
#include <stdint.h>

/* The version of this header. reknit_version() gives that of the library. */
#define REKNIT_VERSION_MAJOR 0
#define REKNIT_VERSION_MINOR 1
#define REKNIT_VERSION_PATCH 0
#define REKNIT_VERSION_STRING "0.1.0"
/* For comparisons in #if: version 1.2.3 is 1002003. */
#define REKNIT_VERSION_NUMBER \
    (REKNIT_VERSION_MAJOR * 1000000 + REKNIT_VERSION_MINOR * 1000 + REKNIT_VERSION_PATCH)

/**
 * The shards of a stripe.
 */
#define REKNIT_FIGURE_SHARDS 1

/**
 * Any so many shards may be lost.
 */
#define REKNIT_FIGURE_TOLERATED_LOSSES 2

/**
 * The sub-chunks of a shard.
 */
#define REKNIT_FIGURE_SUB_CHUNKS 3

/**
 * Bytes stored for each byte of user data.
 */
#define REKNIT_FIGURE_STORAGE_OVERHEAD 4

/**
 * The shards that help to repair one data shard.
 */
#define REKNIT_FIGURE_REPAIR_HELPERS 5

/**
 * Bytes read to repair one data shard, for each of its bytes: the mean over the data shards.
 */
#define REKNIT_FIGURE_REPAIR_TRAFFIC 6

/**
 * The same for a parity shard.
 */
#define REKNIT_FIGURE_PARITY_REPAIR_TRAFFIC 7

/**
 * Success.
 */
#define REKNIT_OK 0

/**
 * A pointer that must not be NULL is.
 */
#define REKNIT_ERROR_NULL_POINTER -1

/**
 * The profile is malformed, or names a code that does not exist.
 */
#define REKNIT_ERROR_INVALID_PROFILE -2

/**
 * The request is past one of the stated limits.
 */
#define REKNIT_ERROR_LIMIT_EXCEEDED -3

/**
 * An array has the wrong number of entries.
 */
#define REKNIT_ERROR_WRONG_COUNT -4

/**
 * A length does not fit the code or the other buffers.
 */
#define REKNIT_ERROR_WRONG_LENGTH -5

/**
 * A shard index is out of range, repeated, or in two lists that exclude each other.
 */
#define REKNIT_ERROR_INVALID_SHARD -6

/**
 * An output overlaps an input or another output.
 */
#define REKNIT_ERROR_OVERLAP -7

/**
 * The shards at hand do not determine the answer.
 */
#define REKNIT_ERROR_TOO_FEW_SHARDS -8

/**
 * The shards do not agree: at least one is corrupt.
 */
#define REKNIT_ERROR_MISMATCH -9

/**
 * The shards disagree, and the redundancy cannot tell which are at fault.
 */
#define REKNIT_ERROR_CANNOT_LOCATE -10

/**
 * There is nothing to locate: the shards agree.
 */
#define REKNIT_ERROR_NO_MISMATCH -11

/**
 * A byte range reaches past the end of what it refers to.
 */
#define REKNIT_ERROR_OUT_OF_RANGE -12

/**
 * The call reads or writes a shard for which no buffer was given.
 */
#define REKNIT_ERROR_MISSING_BUFFER -13

/**
 * An array has too little room for the answer.
 */
#define REKNIT_ERROR_CAPACITY -14

/**
 * There is not enough memory.
 */
#define REKNIT_ERROR_OUT_OF_MEMORY -15

/**
 * A pool's threads could not be started.
 */
#define REKNIT_ERROR_THREADS -16

/**
 * A selector is none of those that this release knows.
 */
#define REKNIT_ERROR_UNKNOWN_SELECTOR -17

/**
 * A bug in Reknit. Outputs may have been partly written.
 */
#define REKNIT_ERROR_INTERNAL -18

/**
 * A search used up the work that its caller allowed. With more, it might still succeed.
 */
#define REKNIT_ERROR_BUDGET_SPENT -19

/**
 * A short last stripe has shorter cells, all of one length, as in MinIO and Swift.
 */
#define REKNIT_TAIL_EVEN 0

/**
 * A short last stripe keeps the usual cells, as in HDFS. A data shard stores only the object's
 * bytes in its cell, rounded up to `align`, and so perhaps none. Parity is as long as the first
 * data shard.
 */
#define REKNIT_TAIL_SHORT 1

/**
 * An erasure code.
 */
typedef struct reknit_code reknit_code;

/**
 * How to read one byte range of an object, or to rebuild one of its stored shards.
 */
typedef struct reknit_object_plan reknit_object_plan;

/**
 * How to rebuild some lost shards, whatever their length.
 */
typedef struct reknit_plan reknit_plan;

/**
 * Threads that a call may use beside the calling one.
 */
typedef struct reknit_pool reknit_pool;

/**
 * How to recover one byte range of a lost shard of a given length.
 */
typedef struct reknit_range_plan reknit_range_plan;

/**
 * How objects of any length are cut into stripes. A cell is one shard of one stripe, and a stored
 * shard is a shard's cells end to end. Any number of threads may share a striping.
 */
typedef struct reknit_striping reknit_striping;

/**
 * Bytes to read. A NULL `ptr` means absent.
 */
typedef struct reknit_input {
  const uint8_t *ptr;
  size_t len;
} reknit_input;

/**
 * Bytes to write. A NULL `ptr` means not wanted.
 */
typedef struct reknit_output {
  uint8_t *ptr;
  size_t len;
} reknit_output;

/**
 * A range of a shard, in bytes.
 */
typedef struct reknit_read {
  size_t shard;
  size_t offset;
  size_t len;
} reknit_read;

/**
 * What a plan reads.
 */
typedef struct reknit_cost {
  /**
   * Bytes, over all helpers.
   */
  size_t bytes;
  /**
   * Separate ranges.
   */
  size_t reads;
  /**
   * Shards.
   */
  size_t helpers;
} reknit_cost;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * Builds the code that a profile names, such as "clay:k=10,m=4".
 */
int reknit_code_new(const char *profile, struct reknit_code **code);

/**
 * Frees a code. Its plans stay valid.
 */
void reknit_code_free(struct reknit_code *code);

/**
 * The canonical profile, which names the same bytes in every release. The text lasts as long
 * as the code.
 */
const char *reknit_code_profile(const struct reknit_code *code);

/**
 * The number of shards in a stripe.
 */
size_t reknit_code_shards(const struct reknit_code *code);

/**
 * Any so many shards are enough to decode the others. Some codes can often do with fewer.
 */
size_t reknit_code_needed_shards(const struct reknit_code *code);

/**
 * The number of equal pieces of a shard. A shard's length is a multiple of it.
 */
size_t reknit_code_sub_chunks(const struct reknit_code *code);

/**
 * How many leading sub-chunks of this shard are user data: all or none, except in layered codes.
 */
size_t reknit_code_data_sub_chunks(const struct reknit_code *code, size_t shard);

/**
 * A fast shard length that holds an object. The answer is the same in every release.
 */
size_t reknit_code_shard_len(const struct reknit_code *code, size_t object_len);

/**
 * Bounds what the code keeps of its planning, besides that for encoding. The default is 32 MiB.
 * What was built last, and what that was made from, stay whatever their size, until the next is
 * built or the limit is set again. Locating and correcting may keep as much again. Other threads
 * may be using the code.
 */
int reknit_code_set_cache_limit(const struct reknit_code *code, size_t bytes);

/**
 * The limit, in bytes, of reknit_code_set_cache_limit.
 */
size_t reknit_code_cache_limit(const struct reknit_code *code);

/**
 * One REKNIT_FIGURE_* of a profile. It comes from formulas, so it exists even where the code has
 * too many sub-chunks to be built.
 */
int reknit_profile_figure(const char *profile, int figure, double *value);

/**
 * Computes the parity of a stripe.
 *
 * `data` is the data part of each shard that has one, in order, and `parity` the rest of each
 * shard that has a rest. For all but layered codes that is k and m whole shards. A parity of
 * {NULL, 0} is not computed; NULL with a length is taken for a failed allocation, and refused.
 */
int reknit_encode(const struct reknit_code *code,
                  const struct reknit_input *data,
                  size_t data_count,
                  const struct reknit_output *parity,
                  size_t parity_count,
                  const struct reknit_pool *pool);

/**
 * Encodes in place, given all shards whole: reads their data parts and fills in the rest.
 */
int reknit_encode_shards(const struct reknit_code *code,
                         const struct reknit_output *stripe,
                         size_t shards,
                         const struct reknit_pool *pool);

/**
 * reknit_encode_shards, and the CRC-32C (as in iSCSI: "123456789" gives 0xe3069283) of every
 * `block_len` bytes of every shard, taken while they are in the cache. `checksums` has exactly one
 * entry for each block, shard after shard. A shard's last block may be shorter than the others.
 */
int reknit_encode_checksummed(const struct reknit_code *code,
                              const struct reknit_output *stripe,
                              size_t shards,
                              size_t block_len,
                              uint32_t *checksums,
                              size_t checksum_count,
                              const struct reknit_pool *pool);

/**
 * Rebuilds exactly the wanted shards, data or parity. Both arrays are indexed by shard, and no
 * shard may be in both.
 */
int reknit_decode(const struct reknit_code *code,
                  const struct reknit_input *have,
                  const struct reknit_output *want,
                  size_t shards,
                  const struct reknit_pool *pool);

/**
 * Rebuilds the listed shards in place from the others. A NULL entry that is not listed is absent.
 */
int reknit_reconstruct(const struct reknit_code *code,
                       const struct reknit_output *stripe,
                       size_t shards,
                       const size_t *lost,
                       size_t lost_count,
                       const struct reknit_pool *pool);

/**
 * Updates parity in place. `delta` is the old bytes XOR the new ones, at `offset` in the data
 * part of `shard`. `parity` is as in reknit_encode, and a NULL `ptr` skips one.
 */
int reknit_update(const struct reknit_code *code,
                  size_t shard,
                  size_t offset,
                  struct reknit_input delta,
                  const struct reknit_output *parity,
                  size_t parity_count);

/**
 * The ranges that an update of `len` bytes reads and rewrites, sorted and merged; no other byte
 * is touched. Offsets count from the start of each whole shard. With `ranges` NULL, only sets
 * `count`.
 */
int reknit_update_ranges(const struct reknit_code *code,
                         size_t shard,
                         size_t offset,
                         size_t len,
                         size_t shard_len,
                         struct reknit_read *ranges,
                         size_t capacity,
                         size_t *count);

/**
 * Continues the CRC-32C `crc` over more bytes. The checksum of no bytes is 0, and that of
 * "123456789" is 0xe3069283. A NULL `ptr` leaves `crc` as it is.
 */
uint32_t reknit_crc32c(uint32_t crc, struct reknit_input bytes);

/**
 * The CRC-32C of two runs of bytes joined, from each one's own.
 */
uint32_t reknit_crc32c_combine(uint32_t first, uint32_t second, uint64_t second_len);

/**
 * reknit_update on only the bytes that it changes. `pieces` has a buffer for each range of
 * reknit_update_ranges, in that order and exactly as long. {NULL, 0} skips one, so each node can
 * update just its own.
 */
int reknit_update_pieces(const struct reknit_code *code,
                         size_t shard,
                         size_t offset,
                         struct reknit_input delta,
                         size_t shard_len,
                         const struct reknit_output *pieces,
                         size_t piece_count);

/**
 * Rebuilds the listed ranges of present shards in place, from all their other bytes, which it
 * trusts. A NULL entry of `stripe` is absent. The gaps may overlap and come in any order.
 *
 * What counts is whether the other bytes determine the gaps, and not how many shards have one. If
 * they do not, it gives REKNIT_ERROR_TOO_FEW_SHARDS and writes nothing.
 */
int reknit_fill_gaps(const struct reknit_code *code,
                     const struct reknit_output *stripe,
                     size_t shards,
                     const struct reknit_read *gaps,
                     size_t gap_count);

/**
 * The library's version, such as "0.1.0".
 */
const char *reknit_version(void);

/**
 * The SIMD kernel in use: the fastest that the CPU has, unless the environment variable
 * REKNIT_KERNEL names another that it has.
 */
const char *reknit_kernel_name(void);

/**
 * Makes a pool that spreads a call over `threads` threads, the caller's included: at most 1024,
 * or 0 for one for each CPU. Calls that touch less than 2 MiB stay on the calling thread, and
 * so do all calls in a child of fork. A call that finds the pool busy does its own work. The
 * threads block every signal but those of their own faults, such as SIGSEGV.
 */
int reknit_pool_new(size_t threads, struct reknit_pool **pool);

/**
 * Frees a pool, and waits for its threads to end. In a child of fork it returns at once.
 */
void reknit_pool_free(struct reknit_pool *pool);

/**
 * Copies an object into the data parts of whole shards, in order, and zeroes the padding.
 */
int reknit_split(const struct reknit_code *code,
                 struct reknit_input object,
                 const struct reknit_output *stripe,
                 size_t shards);

/**
 * Fills `object` from the data parts of whole shards. Only the shards that hold its bytes need
 * be present.
 */
int reknit_join(const struct reknit_code *code,
                const struct reknit_input *have,
                size_t shards,
                struct reknit_output object);

/**
 * Plans reading `len` bytes at `offset` of the object that reknit_split laid out, whichever shards
 * are away. Bytes in available shards are read directly, and double as helpers for the lost ones.
 * The plan never reads more than the same byte columns of the needed number of shards.
 */
int reknit_plan_object_range(const struct reknit_code *code,
                             size_t offset,
                             size_t len,
                             size_t shard_len,
                             const size_t *available,
                             size_t available_count,
                             struct reknit_object_plan **plan);

/**
 * The byte ranges to fetch, sorted and merged. With `reads` NULL, only sets `count`.
 */
int reknit_object_plan_reads(const struct reknit_object_plan *plan,
                             struct reknit_read *reads,
                             size_t capacity,
                             size_t *count);

/**
 * The totals of reknit_object_plan_reads.
 */
int reknit_object_plan_cost(const struct reknit_object_plan *plan, struct reknit_cost *cost);

/**
 * Fills `range` with the planned bytes. `pieces` has a buffer for each of the plan's reads, in
 * that order and exactly as long.
 */
int reknit_read_object(const struct reknit_object_plan *plan,
                       const struct reknit_input *pieces,
                       size_t piece_count,
                       struct reknit_output range);

/**
 * Frees an object plan.
 */
void reknit_object_plan_free(struct reknit_object_plan *plan);

/**
 * Plans the known way to rebuild `lost` that reads the fewest bytes, preferring helpers early in
 * `available`. Where the code's low-traffic repair does not apply, that is an ordinary decode.
 */
int reknit_plan_repair(const struct reknit_code *code,
                       const size_t *lost,
                       size_t lost_count,
                       const size_t *available,
                       size_t available_count,
                       struct reknit_plan **plan);

/**
 * reknit_plan_repair for storage on which a read costs as much as `least_read` bytes, however
 * short it is. Nearby ranges merge where that is no dearer, and whole shards are read where that
 * is cheaper still. The plan is tuned to `shard_len`, but is right for every length.
 */
int reknit_plan_repair_with_least_read(const struct reknit_code *code,
                                       const size_t *lost,
                                       size_t lost_count,
                                       const size_t *available,
                                       size_t available_count,
                                       size_t shard_len,
                                       size_t least_read,
                                       struct reknit_plan **plan);

/**
 * The share of a plan that needs only the helpers in `group`, with the same reads. Cut the
 * helpers into groups, and the groups' results XOR to the lost shards.
 */
int reknit_plan_partial(const struct reknit_plan *plan,
                        const size_t *group,
                        size_t group_count,
                        struct reknit_plan **partial);

/**
 * The shards that a plan rebuilds, in the order in which they were listed. With `lost` NULL, only
 * sets `count`.
 */
int reknit_plan_lost(const struct reknit_plan *plan, size_t *lost, size_t capacity, size_t *count);

/**
 * The byte ranges to fetch, sorted and merged. With `reads` NULL, only sets `count`.
 */
int reknit_plan_reads(const struct reknit_plan *plan,
                      size_t shard_len,
                      struct reknit_read *reads,
                      size_t capacity,
                      size_t *count);

/**
 * The totals of reknit_plan_reads.
 */
int reknit_plan_cost(const struct reknit_plan *plan, size_t shard_len, struct reknit_cost *cost);

/**
 * Rebuilds the lost shards from ranges that arrived separately, and copies none of them. `pieces`
 * has a buffer for each of the plan's reads for `shard_len`, in that order and exactly as long.
 * `rebuilt` is indexed by shard, and has `shard_len` bytes for exactly the lost shards.
 */
int reknit_repair_pieces(const struct reknit_plan *plan,
                         size_t shard_len,
                         const struct reknit_input *pieces,
                         size_t piece_count,
                         const struct reknit_output *rebuilt,
                         size_t shards,
                         const struct reknit_pool *pool);

/**
 * Rebuilds the lost shards from one buffer for each helper. Both arrays are indexed by shard. A
 * helper is its ranges joined end to end, or the whole shard; shards that the plan does not read
 * are ignored. `rebuilt` has a buffer for exactly the lost shards.
 *
 * The shard length is taken from `rebuilt`. If that is too short by just the right factor, joined
 * helpers pass for whole ones, and the bytes are meaningless. reknit_repair_pieces refuses that.
 */
int reknit_repair(const struct reknit_plan *plan,
                  const struct reknit_input *helpers,
                  const struct reknit_output *rebuilt,
                  size_t shards,
                  const struct reknit_pool *pool);

/**
 * Like reknit_repair, but XORs the result into `rebuilt`. With partial plans, this folds helpers
 * in as they arrive.
 */
int reknit_accumulate(const struct reknit_plan *plan,
                      const struct reknit_input *helpers,
                      const struct reknit_output *rebuilt,
                      size_t shards,
                      const struct reknit_pool *pool);

/**
 * Frees a plan.
 */
void reknit_plan_free(struct reknit_plan *plan);

/**
 * Plans the recovery of `len` bytes at `offset` of one lost shard, reading only what those bytes
 * need.
 */
int reknit_plan_range(const struct reknit_code *code,
                      size_t lost,
                      size_t offset,
                      size_t len,
                      size_t shard_len,
                      const size_t *available,
                      size_t available_count,
                      struct reknit_range_plan **plan);

/**
 * The byte ranges to fetch, sorted and merged. With `reads` NULL, only sets `count`.
 */
int reknit_range_plan_reads(const struct reknit_range_plan *plan,
                            struct reknit_read *reads,
                            size_t capacity,
                            size_t *count);

/**
 * The totals of reknit_range_plan_reads.
 */
int reknit_range_plan_cost(const struct reknit_range_plan *plan, struct reknit_cost *cost);

/**
 * Fills `range` with the lost bytes. `helpers` is as in reknit_repair.
 */
int reknit_recover_range(const struct reknit_range_plan *plan,
                         const struct reknit_input *helpers,
                         size_t shards,
                         struct reknit_output range);

/**
 * Frees a range plan.
 */
void reknit_range_plan_free(struct reknit_range_plan *plan);

/**
 * 0 if the present shards agree, REKNIT_ERROR_MISMATCH if not, and REKNIT_ERROR_TOO_FEW_SHARDS if
 * a change to one of them could go unnoticed. One more than the needed shards is always enough.
 */
int reknit_verify(const struct reknit_code *code,
                  const struct reknit_input *have,
                  size_t shards,
                  const struct reknit_pool *pool);

/**
 * Names the one corrupt shard; two more than the needed shards always can. Fails with
 * REKNIT_ERROR_CANNOT_LOCATE where no shard, or more than one, would explain the mismatch by
 * itself, and with REKNIT_ERROR_NO_MISMATCH where the shards agree.
 */
int reknit_locate(const struct reknit_code *code,
                  const struct reknit_input *have,
                  size_t shards,
                  size_t *corrupt);

/**
 * Finds and mends wrong bytes in the present shards, in place. `changed` has an entry for each
 * shard, which becomes 1 if that shard was altered, and else 0.
 *
 * Each byte column may have half as many bad shards as there are spare ones. Where a column has
 * no such explanation, it fails with REKNIT_ERROR_CANNOT_LOCATE, having written nothing. Worse
 * damage can resemble lesser damage to another stripe, and is then mended into that one.
 */
int reknit_correct(const struct reknit_code *code,
                   const struct reknit_output *stripe,
                   size_t shards,
                   uint8_t *changed,
                   const struct reknit_pool *pool);

/**
 * reknit_correct, with a search that goes as far as `*budget` pays for.
 *
 * The call takes its work off the budget, so several calls can share one. It is counted in steps,
 * of which a core does in the order of 10^9 a second. Checking the stripe and the algebra of
 * Reed-Solomon codes are free. If the budget is too small, it becomes 0, nothing else is written,
 * and the call fails with REKNIT_ERROR_BUDGET_SPENT. So here REKNIT_ERROR_CANNOT_LOCATE always
 * means damage past the bound.
 */
int reknit_correct_within(const struct reknit_code *code,
                          const struct reknit_output *stripe,
                          size_t shards,
                          uint8_t *changed,
                          uint64_t *budget,
                          const struct reknit_pool *pool);

/**
 * The name of a status's constant, such as "REKNIT_ERROR_OVERLAP", or "unknown". The text lasts
 * as long as the library.
 */
const char *reknit_status_name(int status);

/**
 * This thread's last failure, with the offending values; empty if there was none. The text
 * lasts until the thread's next failure or its end.
 */
const char *reknit_last_error(void);

/**
 * A full stripe holds `stripe_len` of an object's bytes, as reknit_split lays them out. Its cells
 * are the shortest that hold them, and are multiples of both `align` and the code's sub-chunks.
 * REKNIT_TAIL_SHORT needs a code without sub-chunks, and cells that need no rounding to `align`.
 * The striping may outlive its code.
 */
int reknit_striping_new(const struct reknit_code *code,
                        size_t stripe_len,
                        size_t align,
                        int tail,
                        struct reknit_striping **striping);

/**
 * Frees a striping. Its plans stay valid.
 */
void reknit_striping_free(struct reknit_striping *striping);

/**
 * The stored length of one shard of an object. It is also 0 for a NULL striping, a shard that does
 * not exist or a length that overflows, all of which the calls below refuse.
 */
size_t reknit_striping_shard_len(const struct reknit_striping *striping,
                                 size_t object_len,
                                 size_t shard);

/**
 * Writes the stored shards of an object, each exactly as long as reknit_striping_shard_len says.
 * {NULL, 0} skips one, so a caller that sends the data straight from `object` can ask for only the
 * parity. NULL with a length is taken for a failed allocation, and refused.
 *
 * Unless `block_len` is 0, `checksums` gets the CRC-32C of every `block_len` bytes of every stored
 * shard, skipped or not. It has exactly one entry for each block, shard after shard. A shard's last
 * block may be shorter than the others, and an empty shard has none.
 *
 * A long object may come in several calls, all but the last of whole stripes. Each call starts a
 * new block; reknit_crc32c_combine joins the parts of one.
 */
int reknit_encode_object(const struct reknit_striping *striping,
                         struct reknit_input object,
                         const struct reknit_output *stored,
                         size_t shards,
                         size_t block_len,
                         uint32_t *checksums,
                         size_t checksum_count,
                         const struct reknit_pool *pool);

/**
 * Plans reading `len` bytes at `offset` of an object, across any number of stripes. The plan's
 * reads are ranges of the `available` stored shards, and reknit_read_object runs it.
 *
 * Padding is known to be zeros. It is never read, and a shard is not missed where it holds only
 * padding. So a short object may survive more losses than its code promises.
 */
int reknit_plan_striped_range(const struct reknit_striping *striping,
                              size_t object_len,
                              size_t offset,
                              size_t len,
                              const size_t *available,
                              size_t available_count,
                              struct reknit_object_plan **plan);

/**
 * Like reknit_plan_striped_range, but rebuilds `len` bytes at `offset` of a stored shard that is
 * lost, data or parity, by the code's low-traffic repair.
 */
int reknit_plan_striped_shard(const struct reknit_striping *striping,
                              size_t object_len,
                              size_t shard,
                              size_t offset,
                              size_t len,
                              const size_t *available,
                              size_t available_count,
                              struct reknit_object_plan **plan);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* REKNIT_H */
