"""What the charts and tables are drawn from."""

import csv
import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

LEAST_COUNTED_SUB_CHUNK = 64


@dataclass(frozen=True)
class Cell:
    series: str
    profile: str
    lost: int
    size: int
    sub_chunk_len: int
    speed: float
    peer_speed: float
    ratio: float

    @property
    def counts(self) -> bool:
        return self.sub_chunk_len >= LEAST_COUNTED_SUB_CHUNK

    @property
    def shape(self) -> str:
        """Such as `10+4`. Not for layered codes."""
        keys = dict(field.split("=") for field in self.profile.split(":")[1].split(","))
        return f"{keys['k']}+{keys['m']}"


@dataclass(frozen=True)
class Run:
    """A CSV of cbench. A cell that was measured several times has its median pass."""

    cells: list[Cell]
    setting: str

    @staticmethod
    def read(path: Path) -> "Run":
        rows = list(csv.DictReader(path.read_text().splitlines()))
        passes: dict[tuple[str, str, int, int], list[Cell]] = {}
        for row in rows:
            cell = Cell(
                row["series"],
                row["profile"],
                int(row["lost"]),
                int(row["size"]),
                int(row["sub_chunk_len"]),
                float(row["gb_per_s"]),
                float(row["peer_gb_per_s"]),
                float(row["ratio"]),
            )
            key = (cell.series, cell.profile, cell.lost, cell.size)
            passes.setdefault(key, []).append(cell)
        cells = [
            sorted(same, key=lambda cell: cell.ratio)[(len(same) - 1) // 2]
            for same in passes.values()
        ]
        return Run(cells, "{kernel} beside {peer}, {cpu}".format(**rows[0]))

    def of(self, series: str) -> list[Cell]:
        return [cell for cell in self.cells if cell.series == series]

    def at(self, series: str, shape: str, size: int) -> Cell:
        return next(c for c in self.of(series) if (c.shape, c.size) == (shape, size))

    def counted(self, series: str) -> list[Cell]:
        return [cell for cell in self.of(series) if cell.counts]


# By kernel, work, profile and shard length: all of Reknit's instructions, and all of ISA-L's.
Counts = dict[tuple[str, str, str, int], tuple[int, int]]


def read_counts(folder: Path) -> Counts:
    counts: Counts = {}
    for name in ("x86.txt", "neon.txt"):
        for line in (folder / name).read_text().splitlines()[1:]:
            kernel, work, profile, size, lead, *numbers = line.split()
            if lead == "auto":
                own, peer = sum(map(int, numbers[:3])), sum(map(int, numbers[3:]))
                counts[kernel, work, profile, int(size)] = own, peer
    return counts


@dataclass(frozen=True)
class Code:
    profile: str
    shards: int
    losses: int
    sub_chunks: int
    overhead: float
    helpers: int
    traffic: float
    parity_traffic: float
    reads: list[int]
    """The separate reads of a repair, for each lost shard."""

    @staticmethod
    def explain(reknit: str, profile: str) -> "Code":
        def report(lost: int) -> str:
            command = [reknit, "explain", "--json", "--lost", str(lost), profile]
            return subprocess.check_output(command, text=True)

        first = json.loads(report(0))
        repairs = [json.loads(report(i))["repair"] for i in range(first["shards"])]
        return Code(
            profile,
            first["shards"],
            first["tolerated_losses"],
            int(first["sub_chunks"]),
            first["storage_overhead"],
            first["repair_helpers"],
            first["repair_traffic"],
            first["parity_repair_traffic"],
            [repair["reads"] for repair in repairs],
        )


def size_name(size: int) -> str:
    if size < 1 << 10:
        return f"{size} bytes"
    return f"{size >> 20} MiB" if size >= 1 << 20 else f"{size >> 10} KiB"
