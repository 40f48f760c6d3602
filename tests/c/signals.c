/* A daemon makes a pool, and only then blocks its signals, to take them with sigwait. */
#define _GNU_SOURCE
#include <dirent.h>
#include <pthread.h>
#include <signal.h>
#include <unistd.h>

#include "stripe.h"

enum { THREADS = 4 };

/* A thread's blocked signals and its name, as the kernel has them. */
static unsigned long long mask_of(const char *thread, char name[16]) {
    unsigned long long mask = 0;
    char path[300], line[256];
    snprintf(path, sizeof path, "/proc/self/task/%s/status", thread);
    FILE *status = fopen(path, "r");
    EXPECT(status != NULL);
    while (fgets(line, sizeof line, status))
        if (!sscanf(line, "Name: %15s", name)) sscanf(line, "SigBlk: %llx", &mask);
    fclose(status);
    return mask;
}

static int holds(unsigned long long mask, int signal) { return mask >> (signal - 1) & 1; }

static int is_fault(int signal) {
    return signal == SIGBUS || signal == SIGFPE || signal == SIGILL || signal == SIGSEGV ||
           signal == SIGSYS || signal == SIGTRAP;
}

static void pool_threads_block_all_but_faults(void) {
    int seen = 0;
    DIR *threads = opendir("/proc/self/task");
    EXPECT(threads != NULL);
    for (struct dirent *thread; (thread = readdir(threads));) {
        char name[16] = "";
        if (*thread->d_name == '.') continue;
        unsigned long long mask = mask_of(thread->d_name, name);
        if (strcmp(name, "reknit")) continue;
        /* The C library blocks everything while a thread starts. */
        for (int tries = 0; holds(mask, SIGSEGV) && tries < 60000; tries++) {
            usleep(1000);
            mask = mask_of(thread->d_name, name);
        }
        for (int signal = 1; signal <= SIGRTMAX; signal++) {
            int is_reserved = signal > SIGSYS && signal < SIGRTMIN;
            if (signal != SIGKILL && signal != SIGSTOP && !is_reserved)
                EXPECT(holds(mask, signal) == !is_fault(signal));
        }
        seen++;
    }
    closedir(threads);
    EXPECT(seen == THREADS - 1);
}

/* With an argument it also reads the masks from /proc, which an emulator has its own uses for. */
int main(int argc, char **argv) {
    sigset_t own, after;
    reknit_pool *pool;
    int taken;
    (void)argv;
    sigemptyset(&own);
    sigaddset(&own, SIGUSR2);
    EXPECT(pthread_sigmask(SIG_SETMASK, &own, NULL) == 0);
    EXPECT(reknit_pool_new(THREADS, &pool) == REKNIT_OK);
    if (argc > 1) pool_threads_block_all_but_faults();

    sigaddset(&own, SIGTERM);
    EXPECT(pthread_sigmask(SIG_SETMASK, &own, &after) == 0);
    EXPECT(sigismember(&after, SIGUSR2) && !sigismember(&after, SIGTERM));
    EXPECT(kill(getpid(), SIGTERM) == 0);
    /* The threads have to run to end, and one that could take the signal would do so first. */
    reknit_pool_free(pool);
    EXPECT(sigwait(&own, &taken) == 0 && taken == SIGTERM);
    return EXIT_SUCCESS;
}
