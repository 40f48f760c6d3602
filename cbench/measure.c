/* Timing. The sides take turns in short rounds, so that both meet the same noise, and each round
 * gives one ratio. */
#define _POSIX_C_SOURCE 200809L
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "cbench.h"

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

/* One thread's walk through its own stripes. */
typedef struct {
    const cell *cell;
    stripe *stripes;
    size_t count, next;
    call *call;
    double calls_per_second;
} runner;

static void step(runner *runner) {
    runner->call(runner->cell, &runner->stripes[runner->next]);
    if (++runner->next == runner->count) runner->next = 0;
}

/* The untimed calls leave the caches as this side leaves them, not as the other did. */
static void *take_turn(void *argument) {
    runner *runner = argument;
    double turn_seconds = runner->cell->rig->turn_seconds, start = now(), elapsed = 0;
    step(runner);
    if (now() - start < turn_seconds) step(runner);
    size_t calls = 0;
    start = now();
    for (size_t batch = 1; elapsed < turn_seconds; batch = 1 + calls / 4) {
        for (size_t i = 0; i < batch; i++) step(runner);
        calls += batch;
        elapsed = now() - start;
    }
    runner->calls_per_second = (double)calls / elapsed;
    return NULL;
}

/* In GB/s, summed over the threads. */
static double speed_of(const cell *cell, call *call, size_t bytes, runner *own, runner *second) {
    pthread_t thread;
    own->cell = cell;
    own->call = call;
    if (second) {
        second->cell = cell;
        second->call = call;
        if (pthread_create(&thread, NULL, take_turn, second)) die("could not start a thread");
    }
    take_turn(own);
    if (second) pthread_join(thread, NULL);
    return (own->calls_per_second + (second ? second->calls_per_second : 0)) * (double)bytes / 1e9;
}

static int by_value(const void *a, const void *b) {
    double left = *(const double *)a, right = *(const double *)b;
    return (left > right) - (left < right);
}

static double quartile(double *values, size_t count, size_t which) {
    qsort(values, count, sizeof *values, by_value);
    return values[(count - 1) * which / 4];
}

/* A speed counts only if the bytes are right: wipes what a call writes, and has it restored. */
static void check_bytes(const work *work, const cell *timed, const cell *own) {
    stripe *stripe = own->stripes;
    const reknit_output *written = work->written ? work->written(own, stripe) : NULL;
    if (written) memset(written->ptr, 0, written->len);
    work->own(timed, stripe);
    if (written && own->build->verify(own->code, stripe->whole, own->shards, NULL) != REKNIT_OK)
        die("%s wrote wrong bytes: %s", timed->build->name, own->build->last_error());
}

result measure(const work *work, const cell *cells, size_t count) {
    const cell *own = cells;
    for (size_t side = 0; side < count; side++) check_bytes(work, &cells[side], own);
    size_t share = own->stripe_count / (work->two_threads ? 2 : 1);
    runner first = {.stripes = own->stripes, .count = share};
    runner second = {.stripes = own->stripes + share, .count = share};

    /* The builds are sides 0 to count - 1. */
    const size_t peer = count, roof = count + 1, rounds = (size_t)own->rig->rounds;
    double(*speeds)[rounds] = allocate((roof + 1) * sizeof *speeds);
    double(*ratios)[rounds] = allocate((peer + 1) * sizeof *ratios);
    for (size_t round = 0; round < rounds; round++) {
        for (size_t turn = 0; turn <= peer; turn++) {
            size_t side = (round + turn) % (peer + 1);
            speeds[side][round] =
                side == peer
                    ? speed_of(own, work->peer, work->peer_bytes(own), &first,
                               work->two_threads ? &second : NULL)
                    : speed_of(&cells[side], work->own, work->own_bytes(own), &first, NULL);
        }
        if (work->roof && own->rig->roof)
            speeds[roof][round] = speed_of(own, work->roof, work->peer_bytes(own), &first, NULL);
        for (size_t side = 1; side <= peer; side++)
            ratios[side][round] = speeds[0][round] / speeds[side][round];
    }
    result result = {.own = quartile(speeds[0], rounds, 2),
                     .peer = quartile(speeds[peer], rounds, 2),
                     .roof = quartile(speeds[roof], rounds, 2),
                     .ratio_low = quartile(ratios[peer], rounds, 1),
                     .ratio = quartile(ratios[peer], rounds, 2),
                     .ratio_high = quartile(ratios[peer], rounds, 3)};
    for (size_t side = 1; side < count; side++)
        result.over_rival[side - 1] = quartile(ratios[side], rounds, 2);
    free(speeds);
    free(ratios);
    return result;
}
