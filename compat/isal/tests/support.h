/* What every test program here needs: checks, seeded bytes and a slow, obvious field. */

#ifndef SUPPORT_H
#define SUPPORT_H

#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef unsigned char byte;

#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))

/* The rest of the arguments are a printf format and its values. */
#define CHECK(condition, ...)                                                    \
    do {                                                                         \
        if (!(condition)) {                                                      \
            fprintf(stderr, "%s:%d: failed: %s: ", __FILE__, __LINE__, #condition); \
            fprintf(stderr, __VA_ARGS__);                                        \
            fputc('\n', stderr);                                                 \
            exit(1);                                                             \
        }                                                                        \
    } while (0)

/* Local, because ISA-L calls its own exports: in the global scope it would call the drop-in's. */
static inline void *open_library(const char *path) {
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    CHECK(library, "%s", dlerror());
    return library;
}

static inline void *find(void *library, const char *name) {
    void *symbol = dlsym(library, name);
    CHECK(symbol, "%s", dlerror());
    return symbol;
}

/* The function `name` of a library, with the type that the headers give it. */
#define IN(library, name) ((__typeof__(name) *)find(library, #name))

static inline uint64_t random_bits(void) {
    static _Thread_local uint64_t state = 0x5eed5eed5eed5eed;
    state ^= state << 13;
    state ^= state >> 7;
    return state ^= state << 17;
}

static inline int random_below(int limit) { return (int)(random_bits() % (uint64_t)limit); }

static inline void randomize(void *bytes, size_t len) {
    for (size_t at = 0; at < len; at += 8) {
        uint64_t bits = random_bits();
        memcpy((byte *)bytes + at, &bits, len - at < 8 ? len - at : 8);
    }
}

static inline byte slow_mul(byte a, byte b) {
    byte product = 0;
    for (; b; b >>= 1, a = (byte)(a << 1 ^ (a >> 7) * 0x1d))
        if (b & 1) product ^= a;
    return product;
}

/* A table of ISA-L 2.32 for GFNI. Bit j of byte 7 - i says whether bit j of a source counts towards
 * bit i of the product. */
static inline void write_bit_matrix(byte coefficient, byte *table) {
    memset(table, 0, 32);
    for (int j = 0; j < 8; j++) {
        byte product = slow_mul(coefficient, 1 << j);
        for (int at = 0; at < 32; at++) table[at] |= (product << at % 8 & 0x80) >> (7 - j);
    }
}

/* sum += factor * terms */
static inline void add_scaled(byte *sum, byte factor, const byte *terms, int len) {
    static _Thread_local byte products[256][256];
    if (products[factor][1] != factor)
        for (int term = 0; term < 256; term++) products[factor][term] = slow_mul(factor, term);
    for (int at = 0; at < len; at++) sum[at] ^= products[factor][terms[at]];
}

#endif
