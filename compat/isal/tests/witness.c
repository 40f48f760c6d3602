/* Loaded just ahead of the drop-in, it passes each call on, and counts the bytes that were read.
 * The counts are in the file $WITNESS_FILE, which all daemons share. It ends a process in which
 * the next function of the same name is not in the file $WITNESS_LIBRARY. */

#define _GNU_SOURCE
#include <fcntl.h>
#include <isa-l/erasure_code.h>
#include <isa-l/raid.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <unistd.h>

#include "support.h"

static __typeof__(ec_encode_data) *next_encode;
static __typeof__(ec_encode_data_update) *next_update;
static __typeof__(xor_gen) *next_xor;
static struct {
    _Atomic uint64_t encode, update, xor;
} *bytes_read;

static void *next_in(const char *library, const char *name) {
    Dl_info origin;
    void *next = dlsym(RTLD_NEXT, name);
    CHECK(next && dladdr(next, &origin) && !strcmp(origin.dli_fname, library), "%s", name);
    return next;
}

__attribute__((constructor)) static void start(void) {
    const char *path = getenv("WITNESS_FILE"), *library = getenv("WITNESS_LIBRARY");
    CHECK(path && library, "the witness lacks its settings");
    next_encode = next_in(library, "ec_encode_data");
    next_update = next_in(library, "ec_encode_data_update");
    next_xor = next_in(library, "xor_gen");

    int file = open(path, O_RDWR);
    bytes_read = mmap(NULL, sizeof *bytes_read, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    CHECK(bytes_read != MAP_FAILED, "%s", path);
    close(file);
}

void ec_encode_data(int len, int k, int rows, byte *tables, byte **sources, byte **targets) {
    next_encode(len, k, rows, tables, sources, targets);
    bytes_read->encode += (uint64_t)len * k;
}

void ec_encode_data_update(int len, int k, int rows, int vec_i, byte *tables, byte *source,
                           byte **targets) {
    next_update(len, k, rows, vec_i, tables, source, targets);
    bytes_read->update += len;
}

int xor_gen(int vects, int len, void **vectors) {
    bytes_read->xor += (uint64_t)len * (vects - 1);
    return next_xor(vects, len, vectors);
}
