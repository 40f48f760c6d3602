"""The steps that the tests in a cluster have in common."""

import time
from pathlib import Path

from cluster import Failure

OVERWRITES = ["allow_ec_overwrites"]

STARTED = time.monotonic()


def say(step):
    print(f"[{time.monotonic() - STARTED:3.0f} s] {step}", flush=True)


def expect(what, found, expected):
    if found != expected:
        raise Failure(f"{what}: found {found}, expected {expected}")


def plugins_in(folder):
    paths = Path(folder).resolve(strict=True).glob("libec_*.so")
    return {path.stem.removeprefix("libec_"): path for path in paths}


def restart(cluster):
    cluster.stop_osds(cluster.osds)
    cluster.start_osds(cluster.osds)
    cluster.wait_for_state("clean")


def destroy(cluster, osds):
    cluster.destroy_osds(osds)
    cluster.wait_for_state("active")


def recover(cluster, osds):
    """Starts OSDs and lets the cluster heal. Returns the bytes read from each pool."""
    # Held back until peering is over, recovery sees all the losses at once and never restarts.
    cluster.command("osd set", key="norecover")
    cluster.start_osds(osds)
    cluster.wait_for_state("active")
    with cluster.counting_shard_reads() as bytes_read:
        cluster.command("osd unset", key="norecover")
        cluster.wait_for_state("clean")
    return bytes_read


def expect_traffic(pool, rebuilt, read, expected, slack=0):
    print(f"        {pool.name:16} read {read:8} to rebuild {rebuilt:8}: {read / rebuilt:.2f}")
    if not expected - slack <= read <= expected:
        raise Failure(f"recovery read {read} bytes from {pool.name}, not {expected}")


def check_healthy(cluster, pools):
    expect("pools with scrub errors", cluster.deep_scrub(), set())
    for pool in pools:
        pool.check()
