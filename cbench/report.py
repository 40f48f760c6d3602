"""Redraws the charts and tables of the docs from docs/figures/*.csv and from `reknit explain`.

Usage: python3 cbench/report.py PATH_TO_REKNIT

A table replaces whatever stands between `<!-- figures: NAME -->` and `<!-- end -->`.
"""

import re
import sys
from pathlib import Path

from figures import charts, disk, tables
from figures.data import Code, Run, read_counts

ROOT = Path(__file__).resolve().parent.parent
FIGURES = ROOT / "docs" / "figures"
RUNS = ["warm", "cold", "avx2", "avx2-gfni"]
PAGES = ["README.md", "docs/codes.md", "docs/performance.md"]
MARKED = re.compile(r"(<!-- figures: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def main(reknit: str) -> None:
    runs = {name: Run.read(FIGURES / f"{name}.csv") for name in RUNS}
    repairs = disk.read(FIGURES / "disk.csv")
    counts = read_counts(ROOT / "cbench" / "count")
    blocks = tables.all_tables(runs, counts, lambda profile: Code.explain(reknit, profile))
    for page in PAGES:
        text = (ROOT / page).read_text()
        (ROOT / page).write_text(MARKED.sub(lambda m: m[1] + blocks[m[2]] + m[3], text))
    (FIGURES / "speed.svg").write_text(charts.speed(runs["warm"]))
    (FIGURES / "disk.svg").write_text(disk.chart(repairs))
    codes = [Code.explain(reknit, profile) for profile in charts.TRADE_OFF_PROFILES]
    (FIGURES / "trade-off.svg").write_text(charts.trade_off(codes))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
