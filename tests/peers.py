"""Encodes FILE with another library, a segment at a time, and prints the stored shards end to end.

Usage: peers.py FILE SEGMENT_LEN LIBRARY K M [LOCAL]

LIBRARY is zfec or one of PyECLib's back ends. M counts all parities, LOCAL of which are local.
"""

import sys
from pathlib import Path

import zfec
from pyeclib.ec_iface import ECDriver

FRAGMENT_HEADER_BYTES = 80


def encode(data, library, k, m, local=0):
    if library == "zfec":
        size = len(data) // k
        return zfec.Encoder(k, k + m).encode([data[i * size :][:size] for i in range(k)])
    driver = ECDriver(k=k, m=m, ec_type=library, local_parity=local)
    return [fragment[FRAGMENT_HEADER_BYTES:] for fragment in driver.encode(data)]


if __name__ == "__main__":
    file, segment_len, library, *counts = sys.argv[1:]
    data, step = Path(file).read_bytes(), int(segment_len)
    segments = [data[start : start + step] for start in range(0, len(data), step)]
    stripes = [encode(segment, library, *map(int, counts)) for segment in segments]
    for cells in zip(*stripes, strict=True):
        sys.stdout.buffer.write(b"".join(cells))
