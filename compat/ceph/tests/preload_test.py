#!/usr/bin/python3 -B
"""Runs pools of Ceph's isa plugin without the drop-in, with it preloaded, and without it again.

Each reads and rebuilds what the other wrote, and a deep scrub checks every rebuilt shard against
the checksum from when it was written. The witness counts the bytes that the drop-in works on.

Usage: preload_test.py LIBREKNIT_ISAL_SO WITNESS_SO CEPH_PLUGIN_FOLDER
"""

import sys
from collections import Counter
from pathlib import Path

from cluster import Failure, temporary_cluster
from pool import Pool
from steps import (
    OVERWRITES,
    check_healthy,
    destroy,
    expect,
    expect_traffic,
    plugins_in,
    recover,
    restart,
    say,
)
from witness import Witness

OSD_COUNT = 6
VANDERMONDE = "plugin=isa technique=reed_sol_van k=4 m=2"
OPTIMIZED = "allow_ec_optimizations"

# name: (profile, flags)
POOLS = {
    "vandermonde": (VANDERMONDE, []),
    "cauchy": ("plugin=isa technique=cauchy k=3 m=3", []),
    "overwrites": (VANDERMONDE, OVERWRITES),
}
POOLS_SINCE_20 = {"optimized": (VANDERMONDE, [*OVERWRITES, OPTIMIZED])}


def padding_slack(pool):
    """An optimized pool does not pad an object to whole stripes."""
    return len(pool.contents) * pool.stripe_len if OPTIMIZED in pool.flags else 0


def recover_and_measure(cluster, pools, victims):
    bytes_read = recover(cluster, victims)
    for pool in pools:
        # One read of k shards rebuilds all that are lost.
        stored = pool.padded_bytes()
        rebuilt = stored // pool.k * len(victims)
        expect_traffic(pool, rebuilt, bytes_read[pool.name], stored, padding_slack(pool))


def exercise(cluster, pools, witness, batch, victims):
    """Returns what the drop-in did, as (step, counts, the least that they should be)."""
    seen = []
    for pool in pools:
        before = pool.padded_bytes()
        counts = witness.watch(pool.write, batch)
        written = pool.padded_bytes() - before - padding_slack(pool)
        seen.append((f"write to {pool.name}", counts, {"encode": written}))
        if pool.flags:
            least = {"update": 1, "xor": 1} if OPTIMIZED in pool.flags else {"encode": 1}
            counts = witness.watch(pool.overwrite, batch)
            seen.append((f"overwrite of {pool.name}", counts, least))
    destroy(cluster, victims)
    for pool in pools:
        seen.append((f"degraded read of {pool.name}", witness.watch(pool.check), {"encode": 1}))
        pool.overwrite(f"{batch}, degraded")
    # With two shards lost, no stripe is rebuilt by XOR alone.
    counts = witness.watch(recover_and_measure, cluster, pools, victims)
    stored = sum(pool.padded_bytes() - padding_slack(pool) for pool in pools)
    seen.append(("recovery", counts, {"encode": stored}))
    check_healthy(cluster, pools)
    return seen


def restart_with(cluster, environment, drop_in):
    cluster.environment = environment
    restart(cluster)
    for osd in cluster.osds:
        expect("the drop-in is loaded", cluster.has_loaded(osd, drop_in.name), bool(environment))


def run(cluster, drop_in, witness_library, ceph_plugins):
    witness = Witness(cluster.folder, drop_in)
    say(f"Start a monitor and {OSD_COUNT} OSDs")
    cluster.install_plugins(ceph_plugins)
    cluster.start()
    kinds = POOLS | (POOLS_SINCE_20 if cluster.major >= 20 else {})
    pools = [Pool(cluster, name, *kind) for name, kind in kinds.items()]
    cluster.wait_for_state("clean")

    say("Without the drop-in: write, kill two OSDs, work without them, recover and deep-scrub")
    exercise(cluster, pools, witness, "first", [0, 1])

    say("The same with the drop-in preloaded")
    preload = {"LD_PRELOAD": f"{witness_library} {drop_in}", **witness.environment}
    restart_with(cluster, preload, drop_in)
    for step, counts, least in exercise(cluster, pools, witness, "second", [2, 3]):
        print(f"        {step}: the drop-in read {dict(counts)}")
        if not counts >= Counter(least):
            raise Failure(f"in the {step}, the drop-in should have read at least {least}")

    say("The same without it again")
    restart_with(cluster, {}, drop_in)
    exercise(cluster, pools, witness, "third", [4, 5])


def main():
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    drop_in, library = (Path(argument).resolve(strict=True) for argument in sys.argv[1:3])
    with temporary_cluster(OSD_COUNT) as cluster:
        run(cluster, drop_in, library, plugins_in(sys.argv[3]))
    say("Passed")


if __name__ == "__main__":
    main()
