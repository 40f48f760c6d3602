/* The command line. */
#define _XOPEN_SOURCE 700
#include <getopt.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "cbench.h"

static const char USAGE[] =
    "usage: cbench [options]; those marked + may be repeated\n"
    "  --build PATH     the libreknit.so to measure (default: the one beside cbench)\n"
    "  --isal PATH      the ISA-L to compare with (default libisal.so.2)\n"
    "  --tier SUFFIX    one of its tiers, such as _avx2 or _avx2_gfni; set REKNIT_KERNEL to match\n"
    "+ --rival PATH     also race this libreknit.so; each build's drop-in lies beside it\n"
    "+ --only TEXT      only the series whose names begin with this\n"
    "+ --shape TEXT     these shapes, such as k=10,m=4, instead of each series' own\n"
    "+ --size BYTES     these shard sizes, such as 4096, 64KiB or 1MiB, instead of its own\n"
    "  --up-to BYTES    only shards of at most this size\n"
    "  --profile TEXT   measure this code instead of the suite\n"
    "  --work NAME      with --profile: only this work (default encode, repair and decode)\n"
    "  --offset BYTES   begin each shard this far past the start of a page\n"
    "  --cold           cycle through more stripes than the caches hold\n"
    "  --roof           also time an encode's reads and writes with only XOR\n"
    "  --rounds N       ratios to take the median of (default 21)\n"
    "  --turn N         the least microseconds of each side's turn in a round (default 2000)\n"
    "  --csv PATH       also write the cells there\n"
    "works:\n";

static size_t parse_size(const char *option, const char *text, size_t most) {
    static const char *const UNITS[][2] = {{"", "B"}, {"K", "KiB"}, {"M", "MiB"}, {"G", "GiB"}};
    char *unit;
    unsigned long long number = strtoull(text, &unit, 10);
    for (int power = 0; power < 4; power++) {
        bool named = !strcasecmp(unit, UNITS[power][0]) || !strcasecmp(unit, UNITS[power][1]);
        if (named && number > 0 && number <= most >> (10 * power))
            return (size_t)number << (10 * power);
    }
    die("%s must be from 1 to %zu; see --help", option, most);
}

/* The place of a repeated option's next value. */
static size_t next(size_t *count, size_t most, const char *option) {
    if (*count == most) die("%s may be given at most %zu times", option, most);
    return (*count)++;
}

static const char *library_beside_program(void) {
    static char path[PATH_MAX + sizeof "libreknit.so"];
    if (!realpath("/proc/self/exe", path)) die("cannot find the program's folder; give --build");
    strcpy(strrchr(path, '/'), "/libreknit.so");
    return path;
}

options parse_options(int argc, char **argv) {
    static const struct option KNOWN[] = {
        {"build", 1, 0, 'b'},   {"isal", 1, 0, 'i'},  {"tier", 1, 0, 't'},   {"rival", 1, 0, 'v'},
        {"only", 1, 0, 'o'},    {"shape", 1, 0, 'k'}, {"size", 1, 0, 's'},   {"up-to", 1, 0, 'l'},
        {"profile", 1, 0, 'p'}, {"work", 1, 0, 'w'},  {"offset", 1, 0, 'a'}, {"cold", 0, 0, 'c'},
        {"roof", 0, 0, 'x'},    {"rounds", 1, 0, 'r'}, {"turn", 1, 0, 'u'},  {"csv", 1, 0, 'f'},
        {"help", 0, 0, 'h'},    {"drop-in", 1, 0, 'd'}, {0}};
    options o = {.rig = {.rounds = 21, .turn_seconds = 0.002}, .largest_size = SIZE_MAX};
    const char *isal = "libisal.so.2", *tier = "", *own = NULL;
    size_t only = 0, shapes = 0, sizes = 0;
    for (int option; (option = getopt_long(argc, argv, "", KNOWN, NULL)) != -1;) {
        switch (option) {
        case 'i': isal = optarg; break;
        case 't': tier = optarg; break;
        case 'b': own = optarg; break;
        case 'v':
            o.rig.rivals[next(&o.rig.rival_count, MAX_RIVALS, "--rival")] = build_load(optarg);
            break;
        case 'o': o.only[next(&only, MAX_REPEATS, "--only")] = optarg; break;
        case 'k': o.shapes[next(&shapes, MAX_REPEATS, "--shape")] = optarg; break;
        case 's':
            o.sizes[next(&sizes, MAX_REPEATS, "--size")] = parse_size("--size", optarg, 1 << 30);
            break;
        case 'l': o.largest_size = parse_size("--up-to", optarg, 1 << 30); break;
        case 'p': o.profile = optarg; break;
        case 'w': o.work = optarg; break;
        case 'a': o.rig.offset = parse_size("--offset", optarg, 4095); break;
        case 'c': o.rig.cold = true; break;
        case 'x': o.rig.roof = true; break;
        case 'r': o.rig.rounds = (int)parse_size("--rounds", optarg, 10000); break;
        case 'u': o.rig.turn_seconds = (double)parse_size("--turn", optarg, 1000000) / 1e6; break;
        case 'f': o.csv = optarg; break;
        default:
            fputs(USAGE, stdout);
            list_works();
            exit(option == 'h' ? EXIT_SUCCESS : EXIT_FAILURE);
        }
    }
    if (optind < argc) die("only options are taken; see --help");
    o.rig.peer = isal_load(isal, tier);
    o.rig.own = build_load(own ? own : library_beside_program());
    build_require_all(&o.rig.own);
    return o;
}
