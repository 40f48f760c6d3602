"""The chart of repair from a disk, from the CSV of benches/disk.rs."""

import csv
import math
from dataclasses import dataclass
from pathlib import Path

from .charts import COLOURS, INK, Canvas
from .data import size_name


@dataclass(frozen=True)
class Repair:
    profile: str
    size: int
    in_flight: int
    ratio: float
    """Its time over that of the first profile, which is Reed-Solomon."""

    @property
    def family(self) -> str:
        return self.profile.split(":")[0]


def read(path: Path) -> list[Repair]:
    return [
        Repair(
            row["profile"],
            int(row["size"]),
            int(row["in_flight"]),
            float(row["ratio"]),
        )
        for row in csv.DictReader(path.read_text().splitlines())
    ]


def chart(repairs: list[Repair]) -> str:
    """A panel for each number of reads in flight, with a line for each code."""
    left, top, bottom, panel = 56, 70, 290, 390
    depths = sorted({repair.in_flight for repair in repairs})
    sizes = sorted({repair.size for repair in repairs})
    lowest = math.floor(math.log2(min(repair.ratio for repair in repairs)))
    highest = max(1, math.ceil(math.log2(max(repair.ratio for repair in repairs))))

    def height(ratio: float) -> float:
        return bottom - (math.log2(ratio) - lowest) / (highest - lowest) * (bottom - top)

    right = left + panel * len(depths)
    canvas = Canvas(right + 10, 344, "Time to repair one shard from a disk, over Reed-Solomon's")
    canvas.text(16, 44, "Uncached, averaged over the lost shard. Lower is better.")
    for exponent in range(lowest, highest + 1):
        canvas.level(left, right, height(2**exponent), f"{2**exponent:g}x")

    families = {repair.profile: repair.family for repair in repairs}
    colours = dict(zip(families, [INK, *COLOURS], strict=False))
    for index, (profile, family) in enumerate(families.items()):
        key = right - 70 * (len(families) - index)
        canvas.box(key, 34, 11, 11, colours[profile])
        canvas.text(key + 15, 44, family)

    for column, depth in enumerate(depths):
        start, step = left + column * panel + 40, (panel - 80) / max(1, len(sizes) - 1)
        for index, size in enumerate(sizes):
            canvas.centred(start + step * index, bottom + 18, size_name(size))
        title = "Shard size, with " + (
            f"{depth} reads in flight" if depth > 1 else "one read at a time"
        )
        canvas.centred(start + (panel - 80) / 2, bottom + 40, title, 'font-weight="bold"')
        for profile, colour in colours.items():
            own = [r for r in repairs if (r.profile, r.in_flight) == (profile, depth)]
            points = [(start + step * sizes.index(r.size), height(r.ratio)) for r in own]
            canvas.line(points, colour)
            for x, y in points:
                canvas.box(x - 3, y - 3, 6, 6, colour)
    return canvas.finish()
