/* A child that is forked in the middle of a process's first checksum, first cached plan or first
 * pool can do the same itself. For x86-64 Linux.
 *
 *     first_use LIBRARY
 *
 * Any lock for first use lies in the library's static data. So that is made read-only, and just
 * after each write to it, by any thread, a child is forked that makes all the calls afresh.
 */
#define _GNU_SOURCE
#include <link.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

#include "loaded.h"

enum { PAGE = 4096, TRAP_AFTER_ONE_INSTRUCTION = 0x100, PATIENCE_SECONDS = 20 };

static uintptr_t statics_start, statics_end;
static int forks;

static void *use(void *unused) {
    uint8_t bytes[2][64] = {{1}};
    reknit_output stripe[2] = {{bytes[0], 64}, {bytes[1], 64}};
    uint32_t sums[2];
    const size_t lost = 0, available = 1;
    reknit_code *code;
    reknit_plan *plan;
    reknit_pool *pool;
    EXPECT(CALL(reknit_code_new)("rs:k=1,m=1", &code) == REKNIT_OK);
    EXPECT(CALL(reknit_encode_checksummed)(code, stripe, 2, 64, sums, 2, NULL) == REKNIT_OK);
    EXPECT(CALL(reknit_plan_repair)(code, &lost, 1, &available, 1, &plan) == REKNIT_OK);
    EXPECT(CALL(reknit_pool_new)(2, &pool) == REKNIT_OK);
    /* Gives the pool's thread time to look for work. */
    usleep(5000);
    CALL(reknit_pool_free)(pool);
    CALL(reknit_plan_free)(plan);
    CALL(reknit_code_free)(code);
    return unused;
}

static int find_statics(struct dl_phdr_info *object, size_t size, void *path) {
    (void)size;
    if (strcmp(object->dlpi_name, path)) return 0;
    for (int i = 0; i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
        uintptr_t end = object->dlpi_addr + segment->p_vaddr + segment->p_memsz;
        if (segment->p_type == PT_GNU_RELRO) statics_start = end / PAGE * PAGE;
        if (segment->p_type == PT_LOAD && (segment->p_flags & PF_W)) statics_end = end;
    }
    return 1;
}

static void allow(int access) {
    EXPECT(mprotect((void *)statics_start, statics_end - statics_start, access) == 0);
}

static void before_a_write(int signal, siginfo_t *fault, void *context) {
    uintptr_t address = (uintptr_t)fault->si_addr;
    EXPECT(signal == SIGSEGV && statics_start <= address && address < statics_end);
    allow(PROT_READ | PROT_WRITE);
    ((ucontext_t *)context)->uc_mcontext.gregs[REG_EFL] |= TRAP_AFTER_ONE_INSTRUCTION;
}

static void after_a_write(int signal, siginfo_t *trap, void *context) {
    int status;
    pthread_t thread;
    (void)signal, (void)trap;
    ((ucontext_t *)context)->uc_mcontext.gregs[REG_EFL] &= ~TRAP_AFTER_ONE_INSTRUCTION;
    pid_t child = fork();
    if (child == 0) {
        sigset_t none;
        sigemptyset(&none);
        pthread_sigmask(SIG_SETMASK, &none, NULL);
        alarm(PATIENCE_SECONDS);
        _exit(pthread_create(&thread, NULL, use, NULL) || pthread_join(thread, NULL));
    }
    EXPECT(child > 0 && waitpid(child, &status, 0) == child && status == 0);
    __atomic_add_fetch(&forks, 1, __ATOMIC_RELAXED);
    allow(PROT_READ);
}

static void stop_watching(void) { allow(PROT_READ | PROT_WRITE); }

int main(int argc, char **argv) {
    EXPECT(argc == 2 && (library = dlopen(argv[1], RTLD_NOW)) != NULL);
    EXPECT(dl_iterate_phdr(find_statics, argv[1]) && statics_start && statics_start < statics_end);
    struct sigaction action = {.sa_sigaction = before_a_write, .sa_flags = SA_SIGINFO};
    EXPECT(sigaction(SIGSEGV, &action, NULL) == 0);
    action.sa_sigaction = after_a_write;
    EXPECT(sigaction(SIGTRAP, &action, NULL) == 0);
    /* In a child, this runs before the library's own handler. */
    EXPECT(pthread_atfork(NULL, NULL, stop_watching) == 0 && atexit(stop_watching) == 0);

    allow(PROT_READ);
    use(NULL);
    EXPECT(forks >= 3);
    return EXIT_SUCCESS;
}
