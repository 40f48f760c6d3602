/* Preloaded into the command, this stands in for a failing disk, a busy machine, or another program
   that writes to the input. The environment says what happens:

   BAD_BYTES="SUFFIX START END ..."   preads of these bytes of these files fail with EIO
   BAD_CALLS="SUFFIX FIRST LAST"      these preads of this file fail, counted from 1
   MEANWHILE="SUFFIX COMMAND"         the shell command runs after the first read of this file
   NO_ROOM="PART"                     pwrites to files with this in their path fail with ENOSPC
   BAD_WRITES="PART"                  long pwrites to them lose their last byte, and do not say so
   MEMORY="KIB"                       as `ulimit -v`, and a thread stalls before it frees a buffer */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

/* What follows the first `part` in the file's path, or NULL. */
static const char *after(int file, const char *part) {
    static __thread char path[4096];
    char link[64];
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    ssize_t len = readlink(link, path, sizeof path - 1);
    path[len < 0 ? 0 : len] = 0;
    const char *found = part ? strstr(path, part) : NULL;
    return found ? found + strlen(part) : NULL;
}

static int is_named(int file, const char *suffix) {
    const char *rest = after(file, suffix);
    return rest && !*rest;
}

/* Whether one of the rules names this file, and numbers that overlap first..end. */
static int is_hit(const char *rules, int file, long long first, long long end) {
    char suffix[256];
    long long from, to;
    int used;
    for (; rules && sscanf(rules, "%255s %lld %lld%n", suffix, &from, &to, &used) == 3;
         rules += used) {
        if (first < to && from < end && is_named(file, suffix)) return 1;
    }
    return 0;
}

ssize_t pread64(int file, void *bytes, size_t len, off64_t offset) {
    static long long calls;
    const char *bad_calls = getenv("BAD_CALLS");
    int is_counted = is_hit(bad_calls, file, -1, 1LL << 62);
    calls += is_counted;
    if ((is_counted && is_hit(bad_calls, file, calls - 1, calls + 1)) ||
        is_hit(getenv("BAD_BYTES"), file, offset, offset + (long long)len)) {
        errno = EIO;
        return -1;
    }
    ssize_t (*real)(int, void *, size_t, off64_t) = dlsym(RTLD_NEXT, "pread64");
    return real(file, bytes, len, offset);
}

ssize_t pwrite64(int file, const void *bytes, size_t len, off64_t offset) {
    if (after(file, getenv("NO_ROOM"))) {
        errno = ENOSPC;
        return -1;
    }
    size_t dropped = len > 1000 && after(file, getenv("BAD_WRITES"));
    ssize_t (*real)(int, const void *, size_t, off64_t) = dlsym(RTLD_NEXT, "pwrite64");
    ssize_t result = real(file, bytes, len - dropped, offset);
    return result < 0 ? result : result + (ssize_t)dropped;
}

ssize_t read(int file, void *bytes, size_t len) {
    static int is_done;
    ssize_t (*real)(int, void *, size_t) = dlsym(RTLD_NEXT, "read");
    ssize_t result = real(file, bytes, len);
    const char *rule = getenv("MEANWHILE");
    char suffix[256];
    int used;
    if (!is_done && rule && sscanf(rule, "%255s%n", suffix, &used) == 1 && is_named(file, suffix)) {
        is_done = 1;
        unsetenv("LD_PRELOAD");
        if (system(rule + used) != 0) abort();
    }
    return result;
}

__attribute__((constructor)) static void limit_memory(void) {
    const char *kib = getenv("MEMORY");
    if (!kib) return;
    struct rlimit limit = {atoll(kib) << 10, atoll(kib) << 10};
    if (setrlimit(RLIMIT_AS, &limit) != 0) abort();
}

#ifdef __GLIBC__
/* dlsym may call free, so it cannot be used to find the real one. */
void __libc_free(void *bytes);

void free(void *bytes) {
    if (malloc_usable_size(bytes) >= 1 << 20 && getenv("MEMORY")) usleep(3000);
    __libc_free(bytes);
}
#endif
