/* One call of any function that takes buffers, on fenced memory, judged by a model or a peer. */

#ifndef TRIAL_H
#define TRIAL_H

#include <stdbool.h>

enum kind { ENCODE, UPDATE, DOT, DOTS, MAD, MADS, MUL, XOR_GEN, XOR_CHECK, PQ_GEN, PQ_CHECK };

struct function {
    const char *name;
    enum kind kind;
    int rows; /* 0 where the caller chooses */
};

extern const struct function FUNCTIONS[];
extern const int FUNCTION_COUNT;

/* Whether it has no suffix for a CPU, nor _base. In ISA-L such a function jumps to another. */
bool is_dispatcher(const struct function *function);
/* Whether an earlier one of FUNCTIONS has the same body in the drop-in. */
bool is_alias(const struct function *function);
bool takes_tables(const struct function *function);
/* Whether ISA-L's function of this name uses only instructions that this CPU has. */
bool runs_here(const char *name);

/* A function that makes tables: ec_init_tables, gf_vect_mul_init or a variant. */
struct maker {
    void *library;
    const char *name;
};

void make_tables(struct maker maker, int k, int rows, unsigned char *matrix, unsigned char *tables);
enum format { NIBBLES, BIT_MATRICES, PACKED };
enum format format_of(struct maker maker);
/* The one whose tables suit ISA-L's function `name`. Its name is NULL if this ISA-L has none. */
struct maker maker_for(void *isal, const char *name);

enum { MAX_BUFFERS = 640, MAX_LEN = 2 << 20 };

/* A function that fixes or limits one of these gets the nearest value that it takes. */
struct shape {
    int len, k, rows;
};

/* Where each buffer, table and pointer array lies between two unreadable pages. */
enum placement { AT_END, AT_START, ANYWHERE };

/* Exits unless the function of `library` does what that of `peer` does, and touches nothing
 * else. With `peer` NULL, multiplication by shifts is the judge. */
void run_trial(void *library, void *peer, const struct function *function, struct shape shape,
               enum placement placement);

/* The same, on aligned buffers and with no peer, but with tables from `maker`. */
void run_mixed_trial(struct maker maker, void *library, const struct function *function,
                     struct shape shape);

#endif
