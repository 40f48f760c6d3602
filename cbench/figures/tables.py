"""Markdown tables, by the names that the docs ask for."""

import statistics
from collections.abc import Callable, Iterable

from .data import Cell, Code, Counts, Run, size_name

HEADLINE = [
    "rs encode",
    "rs decode",
    "drop-in encode",
    "clay encode",
    "clay decode",
    "clay repair",
    "less encode",
    "less repair",
    "lrc encode",
    "lrc repair",
]

OTHERS = [
    "tiny rs encode",
    "tiny rs decode",
    "unaligned rs encode",
    "unaligned clay encode",
    "wide rs encode",
    "rs checksummed",
    "clay checksummed",
    "rs update",
    "drop-in update",
    "drop-in xor_gen",
    "drop-in pq_gen",
    "zigzag encode",
    "zigzag repair=all encode",
    "zigzag repair",
    "layered encode",
    "layered repair",
    "outer code encode",
]

COMPARED = [
    "rs:k=10,m=4",
    "clay:k=10,m=4",
    "less:k=10,m=4",
    "lrc:k=10,m=2,groups=2",
    "layered:n=14,w=8,gamma=4",
    "layered:n=14,w=2,gamma=1,k=10",
    "zigzag:k=4,m=2",
    "zigzag:k=4,m=2,repair=all",
]

COUNTED = [
    ("encode", "rs:k=4,m=2", 256),
    ("encode", "rs:k=10,m=4", 16384),
    ("encode", "clay:k=10,m=4", 16384),
    ("repair", "clay:k=10,m=4", 16384),
]


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    first, *rest = ("| " + " | ".join(line) + " |\n" for line in [header, *rows])
    return first + "|---" * len(header) + "|\n" + "".join(rest)


def mean(cells: Iterable[Cell]) -> str:
    return f"{statistics.geometric_mean(cell.ratio for cell in cells):.2f}"


def worst(cells: Iterable[Cell]) -> str:
    return min((f"{cell.ratio:.2f}" for cell in cells), key=float, default="")


def headline(run: Run) -> str:
    def row(series: str) -> list[str]:
        long, short = run.counted(series), [c for c in run.of(series) if not c.counts]
        return [series, mean(long), worst(long), worst(short)]

    header = ["Work", "Mean", "Worst cell", "Worst with sub-chunks under 64 bytes"]
    return table(header, map(row, HEADLINE))


def settings(runs: dict[str, Run]) -> str:
    """Each run is a column."""
    rows = (
        [series]
        + [f"{mean(run.counted(series))} ({worst(run.counted(series))})" for run in runs.values()]
        for series in HEADLINE
        if all(run.of(series) for run in runs.values())
    )
    return table(["Work", *runs], rows)


def speeds(run: Run) -> str:
    def row(size: int) -> list[str]:
        cells = (run.at(series, "10+4", size) for series in ("rs encode", "clay encode"))
        return [size_name(size), *(f"{c.speed:.0f} ({c.peer_speed:.0f})" for c in cells)]

    return table(["Shard", "`rs`", "`clay`"], map(row, [64 << 10, 1 << 20, 16 << 20]))


def others(run: Run) -> str:
    rows = ([series, mean(run.counted(series)), worst(run.counted(series))] for series in OTHERS)
    return table(["Work", "Mean", "Worst"], rows)


def instructions(counts: Counts) -> str:
    kernels = ["avx512-gfni", "avx2", "neon"]
    rows = (
        [f"{work} `{profile}`", str(size)]
        + ["{:,}/{:,}".format(*counts[kernel, work, profile, size]) for kernel in kernels]
        for work, profile, size in COUNTED
    )
    return table(["Call", "Shard", *(f"`{kernel}`" for kernel in kernels)], rows)


def comparison(explain: Callable[[str], Code]) -> str:
    def row(profile: str) -> list[str]:
        code = explain(profile)
        traffic = f"{round(code.traffic, 2):g}"
        if code.parity_traffic != code.traffic:
            traffic += f" (parity: {round(code.parity_traffic, 2):g})"
        fewest, most = min(code.reads), max(code.reads)
        reads = str(most) if fewest == most else f"{fewest} to {most}"
        counts = [str(code.losses), traffic, reads, str(code.sub_chunks)]
        return [f"`{profile}`", f"{code.overhead:.2f}", *counts]

    header = ["Profile", "Overhead", "Losses", "Traffic", "Reads", "Sub-chunks"]
    return table(header, map(row, COMPARED))


def all_tables(
    runs: dict[str, Run], counts: Counts, explain: Callable[[str], Code]
) -> dict[str, str]:
    warm = runs["warm"]
    columns = {"`avx2`": runs["avx2"], "`avx2-gfni`": runs["avx2-gfni"], "Cold": runs["cold"]}
    return {
        "headline": headline(warm),
        "settings": settings(columns),
        "speeds": speeds(warm),
        "others": others(warm),
        "instructions": instructions(counts),
        "comparison": comparison(explain),
    }
