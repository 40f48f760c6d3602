/* Failing, allocating, and finding functions. */
#include <dlfcn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cbench.h"

enum { PAGE = 4096 };

void die(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fputs("cbench: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    exit(EXIT_FAILURE);
}

/* Page-aligned, and written once so that no page fault is measured. */
void *allocate(size_t len) {
    void *bytes = aligned_alloc(PAGE, (len / PAGE + 1) * PAGE);
    if (!bytes) die("could not allocate %zu bytes", len);
    return memset(bytes, 0, len);
}

bool find_function(void *library, const char *name, void *pointer) {
    void *address = dlsym(library, name);
    memcpy(pointer, &address, sizeof address);
    return address;
}
