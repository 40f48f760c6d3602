/* Runs the chosen series, cell by cell, and writes the table and the CSV. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cbench.h"

enum { MALLOC_OFFSET = 16 };

static const char CSV_HEADER[] =
    "series,profile,lost,size,shard_len,sub_chunk_len,offset,gb_per_s,peer_gb_per_s,roof_gb_per_s,"
    "ratio,ratio_q1,ratio_q3,over_rival,mode,kernel,peer,cpu\n";

static options chosen;
static char cpu[192];
static FILE *csv;

/* Virtual machines often blur the model's name, so the family and model numbers follow it. */
static void name_cpu(void) {
    char line[256], name[128] = "unknown CPU";
    int family = -1, model = -1;
    FILE *info = fopen("/proc/cpuinfo", "r");
    while (info && fgets(line, sizeof line, info)) {
        sscanf(line, "model name : %127[^\n]", name);
        sscanf(line, "cpu family : %d", &family);
        sscanf(line, "model : %d", &model);
    }
    if (info) fclose(info);
    snprintf(cpu, sizeof cpu, family < 0 ? "%s" : "%s (family %d, model %d)", name, family, model);
}

/* Adds a cell for each rival that can do the work after `cells[0]`, and returns how many there are
 * in all. `numbers` tells which rival each is, from 1. */
static size_t enter_rivals(cell *cells, size_t *numbers, const work *work, const char *profile,
                           summary *summary) {
    const rig *rig = cells->rig;
    size_t entered = 1;
    for (size_t index = 0; index < rig->rival_count; index++) {
        const char *excuse = rival_cell(cells, &rig->rivals[index], profile, &cells[entered]);
        if (!excuse && !build_has(&rig->rivals[index], work->function)) excuse = "lacks the call";
        if (!excuse && strstr(work->function, "repair") && !repairs_alike(cells, &cells[entered]))
            excuse = "repairs from other bytes";
        if (excuse) {
            rival_cell_free(&cells[entered]);
            summary->absences[index]++;
            summary->excuse[index] = excuse;
        } else {
            numbers[entered++] = index + 1;
        }
    }
    return entered;
}

static void run_cell(const rig *rig, const series *series, const char *profile, size_t size,
                     size_t lost, summary *summary) {
    const work *work = work_named(series->work);
    cell cells[1 + MAX_RIVALS] = {cell_new(rig, profile, size, lost, work->two_threads ? 2 : 1)};
    size_t numbers[1 + MAX_RIVALS], entered = enter_rivals(cells, numbers, work, profile, summary);
    result r = measure(work, cells, entered);

    size_t sub_chunk = cells->shard_len / rig->own.code_sub_chunks(cells->code), fastest = 1;
    tally_add(&summary->all, r.ratio, profile, cells);
    if (sub_chunk >= CACHE_LINE) tally_add(&summary->long_sub_chunks, r.ratio, profile, cells);
    char roof[16] = "", over_rival[16] = "";
    if (r.roof > 0) snprintf(roof, sizeof roof, "%.1f", r.roof);
    const char *canonical = rig->own.code_profile(cells->code);
    printf("  %-39s %4zu %9zu %9zu %7.1f %7.1f %7s  %6.2f  %.2f-%.2f",
           chosen.profile ? canonical : profile, lost, cells->shard_len, sub_chunk, r.own, r.peer,
           roof, r.ratio, r.ratio_low, r.ratio_high);
    for (size_t side = 2; side < entered; side++)
        if (r.over_rival[side - 1] < r.over_rival[fastest - 1]) fastest = side;
    if (entered > 1) {
        tally_add(&summary->over_rivals, r.over_rival[fastest - 1], profile, cells);
        snprintf(over_rival, sizeof over_rival, "%.3f", r.over_rival[fastest - 1]);
        printf("  %5.2f of #%zu", r.over_rival[fastest - 1], numbers[fastest]);
    }
    putchar('\n');
    fflush(stdout);
    if (csv)
        fprintf(csv,
                "%s,\"%s\",%zu,%zu,%zu,%zu,%zu,%.2f,%.2f,%s,%.3f,%.3f,%.3f,%s,%s,%s,%s,\"%s\"\n",
                series->name, canonical, lost, size, cells->shard_len, sub_chunk, rig->offset,
                r.own, r.peer, roof, r.ratio, r.ratio_low, r.ratio_high, over_rival,
                rig->cold ? "cold" : "warm", rig->own.kernel_name(), rig->peer.version, cpu);
    while (--entered > 0) rival_cell_free(&cells[entered]);
    cell_free(cells);
}

static size_t figure(const char *profile, int which) {
    double value;
    CALL(&chosen.rig.own, profile_figure, profile, which, &value);
    return (size_t)value;
}

static void run_shape(const rig *rig, const series *series, const char *profile, summary *summary) {
    size_t shards = figure(profile, REKNIT_FIGURE_SHARDS);
    size_t step =
        series->flags & EACH_COLUMN ? figure(profile, REKNIT_FIGURE_TOLERATED_LOSSES) : shards;
    bool by_sub_chunk = series->flags & SUB_CHUNK_SIZES && !chosen.sizes[0];
    size_t unit = by_sub_chunk ? figure(profile, REKNIT_FIGURE_SUB_CHUNKS) : 1;
    for (const size_t *size = chosen.sizes[0] ? chosen.sizes : series->sizes; *size; size++)
        for (size_t lost = 0; lost < shards && *size * unit <= chosen.largest_size; lost += step)
            run_cell(rig, series, profile, *size * unit, lost, summary);
}

static void run_series(const series *series) {
    rig rig = chosen.rig;
    if (series->flags & OFF_LINE && rig.offset == 0) rig.offset = MALLOC_OFFSET;
    printf("\n%-41s %4s %9s %9s %7s %7s %7s  %6s  %s%s\n", series->name, "lost", "shard",
           "sub-chunk", "GB/s", "peer", rig.roof ? "roof" : "", "ratio", "quartiles",
           rig.rival_count ? "  over fastest rival" : "");
    summary *summary = summary_new(series->name);
    const char *const *shape = chosen.shapes[0] && series->family ? chosen.shapes : series->shapes;
    for (; *shape; shape++) {
        char joined[128];
        if (series->family)
            snprintf(joined, sizeof joined, "%s:%s%s", series->family, *shape, series->options);
        run_shape(&rig, series, series->family ? joined : *shape, summary);
    }
}

static void run_profile(void) {
    const char *const usual[] = {"encode", "repair", "decode", NULL};
    const char *const named[] = {chosen.work, NULL}, *const profile[] = {chosen.profile, NULL};
    for (const char *const *work = chosen.work ? named : usual; *work; work++)
        run_series(&(series){*work, *work, NULL, NULL, profile, SUITE->sizes,
                             strcmp(*work, "repair") ? 0 : EACH_COLUMN});
}

static void run_suite(void) {
    bool any = false;
    for (const series *series = SUITE; series->name; series++) {
        bool wanted = !chosen.only[0];
        for (const char *const *start = chosen.only; *start; start++)
            wanted |= !strncmp(series->name, *start, strlen(*start));
        if (wanted) run_series(series);
        any |= wanted;
    }
    if (!any) die("no series has such a name");
}

int main(int argc, char **argv) {
    chosen = parse_options(argc, argv);
    const rig *rig = &chosen.rig;
    name_cpu();
    if (chosen.csv) {
        if (!(csv = fopen(chosen.csv, "w"))) die("cannot write the CSV: %s", strerror(errno));
        fputs(CSV_HEADER, csv);
    }
    printf("Reknit %s (%s) beside %s on %s; %s caches, %d rounds\n", rig->own.version(),
           rig->own.kernel_name(), rig->peer.version, cpu, rig->cold ? "cold" : "warm",
           rig->rounds);
    for (const build *rival = rig->rivals; rival < rig->rivals + rig->rival_count; rival++)
        printf("Rival #%td is %s (%s)\n", rival - rig->rivals + 1, rival->name,
               rival->kernel_name());
    if (chosen.profile) run_profile();
    else run_suite();
    print_summaries();
    for (const build *rival = rig->rivals; rival < rig->rivals + rig->rival_count; rival++)
        rival->pool_free(rival->pool);
    rig->own.pool_free(rig->own.pool);
    if (csv && fclose(csv)) die("cannot write the CSV: %s", strerror(errno));
    return EXIT_SUCCESS;
}
