/* The table that ends a run. Every cell that was measured counts in it. */
#include <math.h>
#include <stdio.h>

#include "cbench.h"

enum { MAX_SERIES = 128 };

static summary summaries[MAX_SERIES];
static size_t summary_count;

summary *summary_new(const char *series) {
    if (summary_count == MAX_SERIES) die("more than %d series", MAX_SERIES);
    summaries[summary_count].name = series;
    return &summaries[summary_count++];
}

void tally_add(tally *tally, double ratio, const char *profile, const cell *cell) {
    tally->log_sum += log(ratio);
    if (tally->cells++ > 0 && ratio >= tally->worst) return;
    tally->worst = ratio;
    snprintf(tally->worst_cell, sizeof tally->worst_cell, "%s, lost %zu, %zu bytes", profile,
             cell->repaired_shard, cell->shard_len);
}

static void print_tally(const char *name, const tally *tally) {
    if (tally->cells == 0) return;
    printf("%-34s %5d %6.2f %6.2f  %s\n", name, tally->cells, exp(tally->log_sum / tally->cells),
           tally->worst, tally->worst_cell);
}

void print_summaries(void) {
    printf("\n%-34s %5s %6s %6s\n", "Summary, with geometric means", "cells", "mean", "worst");
    for (const summary *series = summaries; series < summaries + summary_count; series++) {
        print_tally(series->name, &series->all);
        if (series->long_sub_chunks.cells < series->all.cells)
            print_tally("  sub-chunks of 64 bytes or more", &series->long_sub_chunks);
        print_tally("  over the fastest rival", &series->over_rivals);
        for (int rival = 0; rival < MAX_RIVALS; rival++)
            if (series->absences[rival] > 0)
                printf("  rival #%d sat out %d cells, as it %s\n", rival + 1,
                       series->absences[rival], series->excuse[rival]);
    }
}
