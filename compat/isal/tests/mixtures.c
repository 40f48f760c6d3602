/* Tables from every function of two libraries go to every function of both. Prints how many such
 * mixtures gave the right parity.
 * Usage: mixtures alone DROP_IN ISAL, or LD_PRELOAD=DROP_IN mixtures preloaded DROP_IN ISAL */

#include "support.h"
#include "trial.h"

static const char *const MAKERS[] = {"ec_init_tables",      "gf_vect_mul_init",
                                     "ec_init_tables_base", "gf_vect_mul_init_base",
                                     "ec_init_tables_gfni", "gf_vect_mul_init_gfni"};

static void *isal;
static bool preloaded;

/* Whether a function from ISA-L's own handle has to be right with these tables. Under a preload,
 * those that pass the work on reach the drop-in. The kernels themselves take one format each. */
static bool isal_takes(const struct function *function, struct maker maker) {
    const char *name = function->name;
    if (!dlsym(isal, name) || !runs_here(name)) return false;
    enum format own = format_of(maker_for(isal, name));
    bool passes_on = is_dispatcher(function) || (function->rows == 0 && !strstr(name, "_base"));
    /* Those for packed tables pass them on too, but step through them by 8 bytes. */
    return (preloaded && passes_on && own != PACKED) || format_of(maker) == own;
}

/* ISA-L's kernels need whole vectors. With 13 rows, it steps through the tables twice. */
static void mix(struct maker maker, void *library, const struct function *function) {
    const struct shape shapes[] = {{64, 1, 1}, {4096, 10, 4}, {192, 4, 13}, {128, 20, 3}};
    for (int s = 0; s < COUNT(shapes); s++) run_mixed_trial(maker, library, function, shapes[s]);
}

int main(int argc, char **argv) {
    CHECK(argc == 4, "usage: mixtures alone|preloaded DROP_IN ISAL");
    preloaded = !strcmp(argv[1], "preloaded");
    void *ours = open_library(argv[2]);
    isal = dlopen(argv[3], RTLD_NOW | (preloaded ? RTLD_GLOBAL : RTLD_LOCAL));
    CHECK(isal, "%s", dlerror());
    if (preloaded) {
        /* What a program that is linked to ISA-L calls. */
        void *linked = open_library(NULL);
        CHECK(find(linked, "ec_encode_data") == find(ours, "ec_encode_data"), "not preloaded");
        ours = linked;
    }

    int mixtures = 0;
    for (int m = 0; m < 2 * COUNT(MAKERS); m++) {
        struct maker maker = {m % 2 ? ours : isal, MAKERS[m / 2]};
        if (maker.library == isal && !dlsym(isal, maker.name)) continue;
        enum format format = format_of(maker);
        CHECK(format != NIBBLES || !strstr(maker.name, "_gfni"), "%s", maker.name);
        CHECK(format == NIBBLES || !strstr(maker.name, "_base"), "%s", maker.name);
        /* refusals.c has those. Under a preload, only the undeclared name still makes them. */
        if (format == PACKED) {
            CHECK(!preloaded || strstr(maker.name, "_gfni"), "%s", maker.name);
            continue;
        }
        for (const struct function *f = FUNCTIONS; f < FUNCTIONS + FUNCTION_COUNT; f++) {
            if (!takes_tables(f)) continue;
            mix(maker, ours, f), mixtures++;
            if (isal_takes(f, maker)) mix(maker, isal, f), mixtures++;
        }
    }
    printf("%d mixtures\n", mixtures);
    return 0;
}
