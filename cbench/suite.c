/* The standard cells. A series is measured at each of its shapes and sizes. */
#include "cbench.h"

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define SHAPES(...) \
    (const char *const[]) { __VA_ARGS__, NULL }

static const char *const COMMON[] = {"k=3,m=2",  "k=4,m=2",  "k=6,m=3",  "k=8,m=3",
                                     "k=10,m=4", "k=12,m=4", "k=16,m=4", NULL};
static const char *const FEW[] = {"k=4,m=2", "k=8,m=3", "k=10,m=4", NULL};
static const char *const WIDE[] = {"k=32,m=4", "k=35,m=4",  "k=40,m=4", "k=64,m=8",
                                   "k=72,m=8", "k=128,m=8", NULL};
static const char *const LOCAL[] = {"k=12,m=2,groups=2", "k=48,m=3,groups=4", NULL};
static const char *const TEN_AND_FOUR[] = {"k=10,m=4", NULL};
static const char *const ZIGZAG[] = {"k=4,m=2", "k=8,m=2", "k=6,m=3", NULL};
static const char *const LAYERED[] = {"n=5,w=3,gamma=1", "n=8,w=4,gamma=2", "n=10,w=6,gamma=2",
                                      "n=14,w=8,gamma=4", NULL};
static const char *const OUTER[] = {"n=6,w=2,gamma=1,k=4",
                                    "n=10,w=2,gamma=1,k=8",
                                    "n=14,w=2,gamma=1,k=10",
                                    "n=7,w=5,gamma=1,k=11,groups=2",
                                    "n=6,w=2,gamma=1,k=4,outer=gabidulin",
                                    NULL};

static const size_t ALL_SIZES[] = {4 * KIB,   16 * KIB, 64 * KIB, 256 * KIB,
                                   512 * KIB, MIB,      16 * MIB, 0};
static const size_t SOME_SIZES[] = {4 * KIB, 16 * KIB, 64 * KIB, MIB, 16 * MIB, 0};
static const size_t CACHED[] = {4 * KIB, 16 * KIB, 64 * KIB, 256 * KIB, MIB, 0};
static const size_t FROM_64_KIB[] = {64 * KIB, 256 * KIB, MIB, 0};
static const size_t TINY[] = {256, 512, KIB, 0};
static const size_t SHORT[] = {16, 32, 0};
static const size_t SMALL[] = {4 * KIB, 64 * KIB, 0};
static const size_t MEDIUM[] = {64 * KIB, MIB, 0};
static const size_t LARGE[] = {MIB, 16 * MIB, 0};
static const size_t STREAMED[] = {16 * MIB, 0};
static const size_t ONE_MIB[] = {MIB, 0};

const series SUITE[] = {
    {"drop-in encode", "ec_encode_data", "rs", "", COMMON, ALL_SIZES, 0},
    {"rs encode", "encode", "rs", "", COMMON, ALL_SIZES, 0},
    {"rs decode", "decode", "rs", "", COMMON, ALL_SIZES, 0},
    {"rs repair", "repair", "rs", "", COMMON, ALL_SIZES, 0},
    {"native over drop-in", "encode/drop-in", "rs", "", COMMON, ALL_SIZES, 0},
    {"tiny rs encode", "encode", "rs", "", COMMON, TINY, 0},
    {"tiny rs decode", "decode", "rs", "", COMMON, TINY, 0},
    {"tiny rs repair", "repair", "rs", "", COMMON, TINY, 0},
    {"clay encode", "encode", "clay", "", COMMON, ALL_SIZES, 0},
    {"clay repair", "repair", "clay", "", COMMON, ALL_SIZES, EACH_COLUMN},
    {"clay decode", "decode", "clay", "", COMMON, ALL_SIZES, 0},
    {"short clay encode", "encode", "clay", "", COMMON, SHORT, SUB_CHUNK_SIZES},
    {"short clay repair", "repair", "clay", "", COMMON, SHORT, SUB_CHUNK_SIZES | EACH_COLUMN},
    {"less encode", "encode", "less", "", COMMON, ALL_SIZES, 0},
    {"less repair", "repair", "less", "", COMMON, ALL_SIZES, EACH_COLUMN},
    {"lrc encode", "encode", "lrc", "", LOCAL, ALL_SIZES, 0},
    {"lrc repair", "repair", "lrc", "", LOCAL, ALL_SIZES, 0},
    {"unaligned drop-in encode", "ec_encode_data", "rs", "", FEW, CACHED, OFF_LINE},
    {"unaligned rs encode", "encode", "rs", "", FEW, CACHED, OFF_LINE},
    {"unaligned rs decode", "decode", "rs", "", FEW, CACHED, OFF_LINE},
    {"unaligned clay encode", "encode", "clay", "", FEW, CACHED, OFF_LINE},
    {"unaligned clay repair", "repair", "clay", "", FEW, CACHED, OFF_LINE | EACH_COLUMN},
    {"unaligned less encode", "encode", "less", "", FEW, CACHED, OFF_LINE},
    {"rs checksummed", "checksummed", "rs", "", TEN_AND_FOUR, SOME_SIZES, 0},
    {"clay checksummed", "checksummed", "clay", "", TEN_AND_FOUR, SOME_SIZES, 0},
    {"encode and read", "encode+read", "rs", "", FEW, STREAMED, 0},
    {"rs update", "update", "rs", "", FEW, SOME_SIZES, 0},
    {"drop-in update", "ec_encode_data_update", "rs", "", FEW, SOME_SIZES, 0},
    {"drop-in xor_gen", "xor_gen", "rs", "", FEW, SOME_SIZES, 0},
    {"drop-in pq_gen", "pq_gen", "rs", "", FEW, SOME_SIZES, 0},
    {"wide rs encode", "encode", "rs", "", WIDE, MEDIUM, 0},
    {"wide drop-in encode", "ec_encode_data", "rs", "", WIDE, MEDIUM, 0},
    {"rs verify", "verify/encode", "rs", "", FEW, SOME_SIZES, 0},
    {"clay verify", "verify/encode", "clay", "", FEW, SOME_SIZES, 0},
    {"repair from pieces", "pieces/joined", "clay", "", TEN_AND_FOUR, SOME_SIZES, EACH_COLUMN},
    {"rs on two threads", "pool/two-callers", "rs", "", FEW, LARGE, 0},
    {"clay on two threads", "pool/two-callers", "clay", "", FEW, LARGE, 0},
    {"small calls with a pool", "pool/no-pool", "clay", "", FEW, SMALL, 0},
    {"clay planning", "plan/two-repairs", "clay", "", TEN_AND_FOUR, ONE_MIB, 0},
    {"zigzag encode", "encode", "zigzag", "", ZIGZAG, FROM_64_KIB, 0},
    {"zigzag repair", "repair", "zigzag", "", ZIGZAG, ONE_MIB, 0},
    {"zigzag repair=all encode", "encode", "zigzag", ",repair=all", ZIGZAG, FROM_64_KIB, 0},
    {"zigzag repair=all repair", "repair", "zigzag", ",repair=all", ZIGZAG, ONE_MIB, 0},
    {"zigzag d=k+1 encode", "encode", "zigzag", "", SHAPES("k=4,m=3,d=5"), ONE_MIB, 0},
    {"zigzag d=k+1 repair", "repair", "zigzag", "", SHAPES("k=4,m=3,d=5"), ONE_MIB, 0},
    {"zigzag repair=compact encode", "encode", "zigzag", ",repair=compact",
     SHAPES("k=4,m=2", "k=8,m=2"), ONE_MIB, 0},
    {"layered encode", "encode", "layered", "", LAYERED, ONE_MIB, 0},
    {"layered repair", "repair", "layered", "", LAYERED, ONE_MIB, 0},
    {"outer code encode", "encode", "layered", "", OUTER, ONE_MIB, 0},
    {"rdp encode", "encode/clay", "clay", ",matrix=rdp", SHAPES("k=4,m=2", "k=6,m=2"), ONE_MIB, 0},
    {"evenodd encode", "encode/clay", "clay", ",matrix=evenodd", SHAPES("k=4,m=2", "k=6,m=3"),
     ONE_MIB, 0},
    {0},
};
