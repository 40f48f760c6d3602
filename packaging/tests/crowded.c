/* Uses Reknit beside libm and the drop-in, and with -DNEIGHBOUR beside another Rust library. */

#include <errno.h>
#include <isa-l.h>
#include <math.h>
#include <reknit.h>
#include <stdbool.h>
#include <stdio.h>

bool neighbour_catches_its_panic(void);

static int failure(const char *what) {
    fprintf(stderr, "%s\n", what);
    return 1;
}

int crowded(void) {
    volatile double one = 1, zero = 0;
    errno = 0;
    if (!isnan(fmod(one, zero)) || errno != EDOM) return failure("fmod is not the C library's");

    reknit_code *code;
    if (reknit_code_new("clay:k=4,m=2", &code)) return failure(reknit_last_error());
    reknit_code_free(code);
    if (gf_mul(2, 0x8e) != 1) return failure("the drop-in multiplies wrongly");
#ifdef NEIGHBOUR
    if (!neighbour_catches_its_panic()) return failure("the neighbour did not unwind");
#endif
    return 0;
}
