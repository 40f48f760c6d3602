"""The two charts, as plain SVG."""

import math
from html import escape

from .data import Code, Run, size_name
from .tables import HEADLINE, mean, worst

INK, FAINT = "#222222", "#dddddd"
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#777777"]

# All have ten shards, of which any eight decode.
TRADE_OFF_SHARDS, TRADE_OFF_NEEDED = 10, 8
TRADE_OFF_PROFILES = [
    "rs:k=8,m=2",
    "clay:k=8,m=2",
    "zigzag:k=8,m=2,repair=all",
    "layered:n=10,w=6,gamma=2",
    "layered:n=10,w=4,gamma=2",
    "layered:n=10,w=3,gamma=2",
    "layered:n=10,w=3,gamma=1,k=8",
    "layered:n=10,w=2,gamma=1,k=8",
    "layered:n=5,w=3,gamma=1,k=8,groups=2",
]


class Canvas:
    def __init__(self, width: int, height: int, title: str) -> None:
        self.parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}"'
            f' viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12">',
            f"<title>{escape(title)}</title>",
        ]
        self.box(0, 0, width, height, "white")
        self.text(16, 24, title, 'font-size="15" font-weight="bold"')

    def text(self, x: float, y: float, text: str, style: str = "") -> None:
        place = f'x="{x:.1f}" y="{y:.1f}" fill="{INK}"'
        self.parts.append(f"<text {place} {style}>{escape(text)}</text>")

    def centred(self, x: float, y: float, text: str, style: str = "") -> None:
        self.text(x, y, text, f'text-anchor="middle" {style}')

    def box(self, x: float, y: float, width: float, height: float, fill: str) -> None:
        size = f'width="{width:.1f}" height="{height:.1f}"'
        self.parts.append(f'<rect x="{x:.1f}" y="{y:.1f}" {size} fill="{fill}"/>')

    def line(self, points: list[tuple[float, float]], colour: str) -> None:
        path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
        self.parts.append(f'<polyline points="{path}" fill="none" stroke="{colour}"/>')

    def level(self, left: float, right: float, y: float, label: str) -> None:
        self.line([(left, y), (right, y)], FAINT)
        self.text(left - 6, y + 4, label, 'text-anchor="end"')

    def finish(self) -> str:
        return "\n".join([*self.parts, "</svg>\n"])


def speed(run: Run) -> str:
    """A band for each headline series, with a line of marks for each size, and a mark a cell."""
    left, right, top, band = 120, 720, 80, 46
    bottom, least, most = top + band * len(HEADLINE), -4, 3

    def place(ratio: float) -> float:
        share = (math.log2(ratio) - least) / (most - least)
        return left + min(max(share, 0), 1) * (right - left)

    canvas = Canvas(right + 130, bottom + 50, "Speed over ISA-L's Reed-Solomon, on one thread")
    canvas.text(16, 42, run.setting)
    sizes = sorted({cell.size for cell in run.of("rs encode")})
    canvas.text(16, 64, "Shards:")
    for index, size in enumerate(sizes):
        canvas.box(left + 80 * index, 54, 11, 11, COLOURS[index])
        canvas.text(left + 15 + 80 * index, 64, size_name(size))
    canvas.text(right + 20, top - 4, "Mean    Worst", 'xml:space="preserve" font-weight="bold"')
    for exponent in range(least, most + 1):
        x = place(2**exponent)
        canvas.line([(x, top), (x, bottom)], FAINT if exponent else INK)
        canvas.centred(x, bottom + 16, f"{2**exponent:g}x")
    note = "Each mark is a cell. Thin ones have sub-chunks under 64 bytes, and are in no mean."
    canvas.centred((left + right) / 2, bottom + 38, note)

    for row, series in enumerate(HEADLINE):
        y = top + row * band
        canvas.line([(16, y), (right + 110, y)], FAINT)
        canvas.text(16, y + band / 2 + 4, series)
        canvas.text(right + 20, y + band / 2 + 4, mean(run.counted(series)))
        canvas.text(right + 66, y + band / 2 + 4, worst(run.counted(series)))
        for cell in run.of(series):
            index, width = sizes.index(cell.size), 4 if cell.counts else 1
            x = place(cell.ratio) - width / 2
            canvas.box(x, y + 5 + 5 * index, width, 5, COLOURS[index])
    return canvas.finish()


def cut_set_corners(n: int, k: int) -> list[tuple[float, float]]:
    """Overhead and traffic at the corners of the bound, with all survivors helping."""
    helpers = n - 1
    corners = []
    for stored in range(helpers - k + 1, helpers + 1):
        data = sum(min(stored, helpers - node) for node in range(k))
        corners.append((n * stored / data, helpers / data))
    return corners


def trade_off(codes: list[Code]) -> str:
    left, right, top, bottom = 60, 740, 70, 590
    least, most = 1.2, 2.0

    def place(overhead: float, traffic: float) -> tuple[float, float]:
        x = left + (overhead - least) / (most - least) * (right - left)
        return x, bottom - traffic * (bottom - top)

    canvas = Canvas(770, 640, "Storage against repair traffic: 10 shards, any 8 decode")
    canvas.text(16, 44, "Bytes read to repair one shard, for each byte of the stripe's data")
    for tenths in range(0, 11, 2):
        canvas.level(left, right, place(least, tenths / 10)[1], f"{tenths / 10:.1f}")
    for tenths in range(12, 21):
        canvas.centred(place(tenths / 10, 0)[0], bottom + 18, f"{tenths / 10:.1f}")
    canvas.centred((left + right) / 2, bottom + 40, "Bytes stored for each byte of data")

    corners = cut_set_corners(TRADE_OFF_SHARDS, TRADE_OFF_NEEDED)
    bound = [(corners[0][0], 1.0), *corners]
    canvas.line([place(*corner) for corner in bound if corner[0] <= most], INK)
    canvas.text(*place(1.5, 0.17), "cut-set bound, with 9 helpers")

    families = list(dict.fromkeys(code.profile.split(":")[0] for code in codes))
    taken: list[tuple[float, float]] = []
    for code in codes:
        x, y = place(code.overhead, code.traffic * code.overhead / code.shards)
        colour = COLOURS[families.index(code.profile.split(":")[0])]
        # A second code on the same spot is drawn inside the first, and named above it.
        shared = taken.count((x, y))
        taken.append((x, y))
        half = 5 - 2 * shared
        canvas.box(x - half, y - half, 2 * half, 2 * half, colour)
        canvas.text(x + 9, y + 4 - 14 * shared, code.profile)
    return canvas.finish()
