/* Loading, using and unloading the library leaves nothing behind, or with a pool what docs/api.md
 * says.
 *
 *     unload LIBRARY
 */
#define _GNU_SOURCE
#include <malloc.h>
#include <pthread.h>

#include "loaded.h"

enum { WARM_UP = 10, ROUNDS = 20, POOL_THREADS = 2, LEAK_FOR_A_THREAD = 6144 };

static void *use(void *with_pool) {
    uint8_t bytes[4][64] = {{1}}, changed[4];
    reknit_output stripe[4] = {{bytes[0], 64}, {bytes[1], 64}, {bytes[2], 64}, {bytes[3], 64}};
    uint32_t sums[4];
    reknit_code *code;
    reknit_pool *pool = NULL;
    if (*(int *)with_pool) EXPECT(CALL(reknit_pool_new)(POOL_THREADS, &pool) == REKNIT_OK);
    EXPECT(CALL(reknit_code_new)("clay:k=2", &code) == REKNIT_ERROR_INVALID_PROFILE);
    EXPECT(CALL(reknit_code_new)("clay:k=2,m=2", &code) == REKNIT_OK);
    EXPECT(CALL(reknit_encode_checksummed)(code, stripe, 4, 64, sums, 4, pool) == REKNIT_OK);
    bytes[1][9] ^= 1;
    EXPECT(CALL(reknit_correct)(code, stripe, 4, changed, pool) == REKNIT_OK && changed[1]);
    CALL(reknit_code_free)(code);
    CALL(reknit_pool_free)(pool);
    return NULL;
}

/* The calls are made on a thread that ends, because one that lives on keeps the library loaded. */
static long leak_of_a_round(const char *path, int with_pool) {
    size_t before = 0;
    for (int round = -WARM_UP; round < ROUNDS; round++) {
        pthread_t thread;
        if (round == 0) before = mallinfo2().uordblks;
        EXPECT((library = dlopen(path, RTLD_NOW | RTLD_LOCAL)) != NULL);
        EXPECT(!pthread_create(&thread, NULL, use, &with_pool) && !pthread_join(thread, NULL));
        EXPECT(dlclose(library) == 0 && dlopen(path, RTLD_NOW | RTLD_NOLOAD) == NULL);
    }
    return (long)(mallinfo2().uordblks - before) / ROUNDS;
}

int main(int argc, char **argv) {
    EXPECT(argc == 2);
    long without = leak_of_a_round(argv[1], 0), with = leak_of_a_round(argv[1], 1);
    printf("%ld bytes without a pool, %ld with one\n", without, with);
    /* Any allocation is larger than this, which leaves room for the C library's own caches. */
    EXPECT(without < 16 && with <= POOL_THREADS * LEAK_FOR_A_THREAD);
    return EXIT_SUCCESS;
}
