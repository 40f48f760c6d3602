/* Loads ISA-L, or the drop-in, by path. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cbench.h"

static bool find_tiered(void *library, void *pointer, const char *name, const char *tier) {
    char tiered[64];
    snprintf(tiered, sizeof tiered, "%s%s", name, tier);
    return find_function(library, tiered, pointer);
}

static void bind(void *library, void *pointer, const char *name, const char *tier) {
    if (!find_tiered(library, pointer, name, tier)) die("%s", dlerror());
}

/* The RAID functions come in fewer tiers. The nearest is the one that ISA-L takes on a processor
 * that has no more than `tier`. */
static void bind_nearest(void *library, void *pointer, const char *name, const char *tier) {
    if (find_tiered(library, pointer, name, tier)) return;
    const char *plain = strstr(tier, "_avx512") ? "_avx512" : strstr(tier, "_avx2") ? "_avx" : "";
    bind(library, pointer, name, plain);
}

/* A tier's functions are called without ISA-L's own look at the processor. */
static bool runs_here(const char *tier) {
#ifdef __x86_64__
    return (!strstr(tier, "_gfni") || __builtin_cpu_supports("gfni")) &&
           (!strstr(tier, "_avx2") || __builtin_cpu_supports("avx2")) &&
           (!strstr(tier, "_avx512") || __builtin_cpu_supports("avx512bw"));
#else
    (void)tier;
    return true;
#endif
}

/* Tables in another tier's format would give wrong bytes and no error. */
static void check_tables(const isal *loaded) {
    enum { LEN = 256 };
    unsigned char (*multiply)(unsigned char, unsigned char);
    bind(loaded->library, &multiply, "gf_mul", "");
    uint8_t factor = 0x53, tables[32], data[LEN], parity[LEN];
    for (int i = 0; i < LEN; i++) data[i] = parity[i] = (uint8_t)i;
    loaded->init_tables(1, 1, &factor, tables);
    loaded->encode(LEN, 1, 1, tables, (uint8_t *[]){data}, (uint8_t *[]){parity});
    for (int i = 0; i < LEN; i++)
        if (parity[i] != multiply(factor, data[i])) die("%s multiplies wrongly", loaded->version);
}

/* Before 2.32 the version shows only in the file's name, libisal.so.2.0.MINOR. */
static void find_version(void *library, isal *loaded, const char *tier) {
    const char *(*version)(void);
    find_function(library, "isal_get_version_str", &version);
    Dl_info info;
    char *path = dladdr(dlsym(library, "gf_mul"), &info) ? realpath(info.dli_fname, NULL) : NULL;
    const char *minor = path ? strstr(path, ".so.2.0.") : NULL;
    snprintf(loaded->version, sizeof loaded->version, "ISA-L %s%s%s", !version && minor ? "2." : "",
             version ? version()
             : minor ? minor + strlen(".so.2.0.")
                     : "of unknown version",
             tier);
    free(path);
}

isal isal_load(const char *path, const char *tier) {
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!library) die("%s", dlerror());

    isal loaded = {.library = library};
    find_version(library, &loaded, tier);
    bind(library, &loaded.encode, "ec_encode_data", tier);
    bind(library, &loaded.update, "ec_encode_data_update", tier);
    /* GFNI's tables hold bit matrices and the others' hold nibbles. The dispatched ec_init_tables
     * makes those of the processor's best tier, and before 2.31 it is the only one. */
    const char *format = strstr(tier, "_gfni") ? "_gfni" : *tier ? "_base" : "";
    if (!find_tiered(library, &loaded.init_tables, "ec_init_tables", format))
        bind(library, &loaded.init_tables, "ec_init_tables", "");
    bind(library, &loaded.gen_cauchy, "gf_gen_cauchy1_matrix", "");
    bind(library, &loaded.invert, "gf_invert_matrix", "");
    bind_nearest(library, &loaded.xor_gen, "xor_gen", tier);
    bind_nearest(library, &loaded.pq_gen, "pq_gen", tier);
    find_function(library, "crc32_iscsi", &loaded.crc32c);
    if (!runs_here(tier)) die("this processor lacks the instructions of %s", loaded.version);
    check_tables(&loaded);
    return loaded;
}
