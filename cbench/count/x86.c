/* With the trap flag set, the processor raises SIGTRAP before each instruction. */
#define _GNU_SOURCE
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "counter.h"

enum { TRAP_FLAG = 0x100, VEX2 = 0xc5, VEX3 = 0xc4, EVEX = 0x62, ESCAPE = 0x0f };

static volatile struct {
    long vector, scalar, prefetch;
} tally;
static volatile sig_atomic_t counting;
static bool sse_is_vector;

static bool within(uint8_t byte, uint8_t first, uint8_t last) {
    return first <= byte && byte <= last;
}

static bool is_prefix(uint8_t byte) {
    return within(byte, 0x40, 0x4f) || memchr("\x2e\x3e\x66\xf2\xf3", byte, 5);
}

/* VEX also encodes the instructions on mask registers, in map 1, and BMI, in maps 2 and 3. */
static bool is_vex_vector(int map, uint8_t opcode) {
    return map == 1 ? !within(opcode, 0x41, 0x4b) && !within(opcode, 0x90, 0x99) : opcode < 0xf0;
}

/* The older encoding of SSE. Compilers also copy structures with it, so it is vector work only
 * where the kernel has nothing wider. */
static bool is_sse(const uint8_t *opcode) {
    if (*opcode == 0x38) return opcode[1] < 0xf0;
    return *opcode == 0x3a || within(*opcode, 0x10, 0x17) || within(*opcode, 0x28, 0x2f) ||
           within(*opcode, 0x50, 0x7f) || within(*opcode, 0xc2, 0xc6) || *opcode >= 0xd0;
}

static volatile long *tally_of(const uint8_t *code) {
    while (is_prefix(*code)) code++;
    if (code[0] == ESCAPE && (code[1] == 0x0d || code[1] == 0x18)) return &tally.prefetch;
    bool is_vector = code[0] == EVEX || (code[0] == VEX2 && is_vex_vector(1, code[2])) ||
                     (code[0] == VEX3 && is_vex_vector(code[1] & 0x1f, code[3])) ||
                     (code[0] == ESCAPE && sse_is_vector && is_sse(code + 1));
    return is_vector ? &tally.vector : &tally.scalar;
}

/* The flags that a handler leaves in its context are those that the program goes on with. */
static void step(int signal, siginfo_t *info, void *context) {
    (void)signal, (void)info;
    greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    if (counting) {
        ++*tally_of((const uint8_t *)registers[REG_RIP]);
        registers[REG_EFL] |= TRAP_FLAG;
    } else {
        registers[REG_EFL] &= ~TRAP_FLAG;
    }
}

void counter_start(const char *kernel) {
    sse_is_vector = !strcmp(kernel, "ssse3");
    sigaction(SIGTRAP, &(struct sigaction){.sa_sigaction = step, .sa_flags = SA_SIGINFO}, NULL);
    tally.vector = tally.scalar = tally.prefetch = 0;
    counting = true;
    __asm__ volatile("int3" ::: "memory");
}

void counter_stop(void) {
    counting = false;
    printf(" %ld %ld %ld", tally.vector, tally.scalar, tally.prefetch);
}
