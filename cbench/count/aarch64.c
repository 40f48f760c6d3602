/* A program cannot step through itself here. These only leave their names in qemu's trace, where
 * trace.awk counts what lies between them. */
#include "counter.h"

void counter_start(const char *kernel) { (void)kernel; }

void counter_stop(void) {}
