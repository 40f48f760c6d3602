"""Swift on ISA-L and on the drop-in in turn. Each reads and rebuilds what the other wrote.

Usage: swift_test.py DROP_IN WITNESS_FOLDER

The libisal.so.2 of WITNESS_FOLDER is witness.c, linked to the drop-in. .ci/swift runs this.
"""

import random
import shutil
import sys
import tempfile
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

from swift_node import DISKS, POLICIES, PORTS, Node, policy_name
from witness import Witness

# Swift encodes a segment of 1 MiB at a time.
SIZES = [0, 1, 4097, 100_003, 1 << 20, 3_000_017]

Objects = dict[str, bytes]


def objects_of(writer: str) -> Objects:
    contents = {size: random.Random(f"{writer} {size}").randbytes(size) for size in SIZES}
    return {f"{policy}/{writer}-{size}": contents[size] for policy in POLICIES for size in SIZES}


def write(node: Node, objects: Objects) -> None:
    for policy in POLICIES:
        node.request("PUT", policy, X_Storage_Policy=policy_name(policy))
    for path, content in objects.items():
        node.request("PUT", path, content)


def read_without_disks(node: Node, objects: Objects) -> None:
    """Every disk is missing at some time, so every object has to be decoded."""
    for missing in pairwise(DISKS):
        for disk in missing:
            (node.disks / disk).rename(node.folder / disk)
        for path, content in objects.items():
            assert node.request("GET", path) == content, f"{path} without {missing}"
            if len(content) > 2000:
                part = node.request("GET", path, Range="bytes=1000-1999")
                assert part == content[1000:2000], f"a part of {path} without {missing}"
        for disk in missing:
            (node.folder / disk).rename(node.disks / disk)


def replace_disk(node: Node, disk: str, objects: Objects, environment: dict[str, str]) -> None:
    fragments = node.fragments(disk)
    assert len(fragments) == len(objects), f"{disk} has {len(fragments)} fragments"
    shutil.rmtree(node.disks / disk)
    (node.disks / disk).mkdir()
    node.reconstruct(environment)
    assert node.fragments(disk) == fragments, f"{disk} was not rebuilt as it was"


def run(node: Node, witness: Witness, witness_folder: str) -> None:
    on_drop_in = {"LD_LIBRARY_PATH": witness_folder, **witness.environment}
    by_isal, by_drop_in = objects_of("isal"), objects_of("drop-in")
    both = by_isal | by_drop_in

    def step(title: str, coded: Objects, work: Callable[[], None]) -> None:
        """The drop-in must read at least all of `coded`, and nothing if that is empty."""
        read, least = witness.watch(work)["encode"], sum(map(len, coded.values()))
        print(f"{title}: the drop-in read {read} bytes", flush=True)
        assert read >= least if coded else read == 0, f"the objects have {least} bytes"

    node.start(list(PORTS), {})
    step("Write with ISA-L", {}, lambda: write(node, by_isal))

    node.start(["proxy"], on_drop_in)
    step("Write with the drop-in", by_drop_in, lambda: write(node, by_drop_in))
    step("It reads ISA-L's, with disks missing", by_isal, lambda: read_without_disks(node, by_isal))
    step("It rebuilds a disk", both, lambda: replace_disk(node, DISKS[0], both, on_drop_in))

    node.start(["proxy"], {})
    step("ISA-L reads all, with disks missing", {}, lambda: read_without_disks(node, both))
    step("ISA-L rebuilds a disk", {}, lambda: replace_disk(node, DISKS[1], both, {}))


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        node = Node(Path(folder))
        try:
            run(node, Witness(node.folder, Path(sys.argv[1])), sys.argv[2])
        except Exception:
            node.print_logs()
            raise
        finally:
            node.stop(list(PORTS))


if __name__ == "__main__":
    main()
