"""The other end of witness.c."""

import struct
from collections import Counter
from collections.abc import Callable
from pathlib import Path

FUNCTIONS = ("encode", "update", "xor")
COUNTS = struct.Struct(f"{len(FUNCTIONS)}Q")


class Witness:
    def __init__(self, folder: Path, drop_in: Path) -> None:
        self.file = folder / "witness"
        self.file.write_bytes(bytes(COUNTS.size))
        self.environment = {"WITNESS_FILE": str(self.file), "WITNESS_LIBRARY": str(drop_in)}

    def totals(self) -> Counter[str]:
        return Counter(dict(zip(FUNCTIONS, COUNTS.unpack(self.file.read_bytes()), strict=True)))

    def watch(self, step: Callable[..., object], *arguments: object) -> Counter[str]:
        """Returns the bytes that each function of the drop-in read during the step."""
        before = self.totals()
        step(*arguments)
        return self.totals() - before
