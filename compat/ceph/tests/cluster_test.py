#!/usr/bin/python3 -B
"""Runs the plugin in a real cluster, beside Ceph's clay and then in its place.

Usage: cluster_test.py LIBEC_REKNIT_SO CEPH_PLUGIN_FOLDER
"""

import sys
from pathlib import Path

from cluster import Failure, temporary_cluster
from pool import Pool, set_profile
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

OSD_COUNT = 6

# Before release 20, Ceph's clay repairs this shape wrongly.
MISREPAIRED = "clay-d3"
# Its profile gets cheap_repair=never while it is in use.
CAUTIOUS = "clay-never"

# name: (profile, flags, shards that a cheap repair reads)
POOLS = {
    "reknit-rs": ("plugin=reknit code=rs k=4 m=2", [], 4),
    "reknit-clay": ("plugin=reknit k=3 m=3", [], 5 / 3),
    "reknit-zigzag": ("plugin=reknit code=zigzag repair=all k=4 m=2", [], 5 / 2),
    "reknit-always": ("plugin=reknit cheap_repair=always", [*OVERWRITES, "fast_read"], 5 / 2),
    "clay": ("plugin=clay k=4 m=2", [], 5 / 2),
    "clay-overwrites": ("plugin=clay k=4 m=2", OVERWRITES, 5 / 2),
    CAUTIOUS: ("plugin=clay k=4 m=2", [], 5 / 2),
    MISREPAIRED: ("plugin=clay k=2 m=4 d=3", [], 3 / 2),
}


def traffic_of(pool, is_clay_ours):
    """The shards read to rebuild one, of data and of parity."""
    profile, _, cheap = POOLS[pool.name]
    if is_clay_ours and pool.name == CAUTIOUS:
        return pool.k, pool.k
    if pool.cluster.major < 20 or "cheap_repair=always" in profile:
        return cheap, cheap
    return pool.k, cheap if is_clay_ours or "plugin=reknit" in profile else pool.k


def check_rules_match(cluster):
    ours, theirs = (
        cluster.command("osd crush rule dump", name=name) for name in ("reknit-always", "clay")
    )
    for field in theirs.keys() - {"rule_id", "rule_name", "ruleset"}:
        expect(f"the rule's {field}", ours[field], theirs[field])


def check_refused(reason, action, *arguments):
    try:
        action(*arguments)
    except Failure as refusal:
        if reason in str(refusal):
            return
        raise
    raise Failure(f"expected a refusal that says: {reason}")


def check_names(cluster, reknit):
    def validate(profile):
        cluster.run("ceph-erasure-code-tool", "validate-profile", profile)

    cluster.install_plugins({"clay": reknit, "jerasure": reknit})
    check_refused("needs plugin=reknit", validate, "plugin=clay,code=rs")
    check_refused("must be installed as reknit or clay", validate, "plugin=jerasure")


def check_always_needs_fast_read(cluster, pool):
    """The docs warn of this. It also shows that the small reads here reach the danger."""
    destroy(cluster, [0])
    pool.check()
    pool.set("fast_read", 0)
    cluster.wait_for_state("active")
    check_refused("ended with status -6", pool.check)
    cluster.stop()


def work_degraded(cluster, pools, osds):
    destroy(cluster, osds)
    for pool in pools:
        pool.check()
        pool.overwrite(f"without {osds}")


def replace_and_measure(cluster, pools, is_clay_ours):
    work_degraded(cluster, pools, [0])
    bytes_read = recover(cluster, [0])
    for pool in pools:
        data, parity = pool.shard_lens()
        for_data, for_parity = traffic_of(pool, is_clay_ours)
        expected = round(data * for_data + parity * for_parity)
        expect_traffic(pool, data + parity, bytes_read[pool.name], expected)


def restart_with_clay(cluster, plugin):
    cluster.install_plugins({"clay": plugin})
    restart(cluster)
    for osd in cluster.osds:
        loaded = cluster.has_loaded(osd, "libec_clay.so")
        expect("Ceph's clay is loaded", loaded, plugin.name == "libec_clay.so")


def run(cluster, reknit, ceph_plugins):
    say(f"Start a monitor and {OSD_COUNT} OSDs, with Reknit beside Ceph's clay")
    cluster.install_plugins({**ceph_plugins, "reknit": reknit})
    cluster.start()
    shec = "plugin=reknit scalar_mds=shec"
    check_refused("cannot store identically", set_profile, cluster, "refused", shec)
    named = {name: Pool(cluster, name, *POOLS[name][:2]) for name in POOLS}
    pools = named.values()
    cluster.wait_for_state("clean")
    check_rules_match(cluster)
    if cluster.major >= 20:
        for name in ("reknit-rs", "reknit-clay", "reknit-always"):
            check_refused("not currently supported", named[name].set, "allow_ec_optimizations", 1)
    for pool in pools:
        pool.write("first")
        pool.overwrite("first")
    # A group saves the new map when it next peers, and takes its profile from there at a restart.
    never = f"{POOLS[CAUTIOUS][0]} cheap_repair=never"
    set_profile(cluster, CAUTIOUS, never, force=True, yes_i_really_mean_it=True)

    say("Kill an OSD, read and overwrite without it, and recover onto an empty one")
    replace_and_measure(cluster, pools, is_clay_ours=False)
    damaged = {MISREPAIRED} if cluster.major < 20 else set()
    say(f"Deep-scrub: Ceph's clay has damaged {damaged or 'nothing'}")
    expect("pools with scrub errors", cluster.deep_scrub(), damaged)

    say("Restart with Reknit in the place of clay, and replace that OSD again")
    restart_with_clay(cluster, reknit)
    replace_and_measure(cluster, pools, is_clay_ours=True)

    say("Write more, work with two other OSDs down, recover both at once, and deep-scrub")
    for pool in pools:
        pool.write("second")
    work_degraded(cluster, pools, [1, 2])
    recover(cluster, [1, 2])
    check_healthy(cluster, pools)

    say("Restart with Ceph's clay, which reads and repairs what Reknit wrote")
    restart_with_clay(cluster, ceph_plugins["clay"])
    work_degraded(cluster, pools, [3, 4])
    recover(cluster, [3, 4])
    check_healthy(cluster, pools)

    if cluster.major >= 20:
        say("Without fast_read, cheap_repair=always stops an OSD")
        check_always_needs_fast_read(cluster, named["reknit-always"])
    check_names(cluster, reknit)


def main():
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with temporary_cluster(OSD_COUNT) as cluster:
        run(cluster, Path(sys.argv[1]).resolve(strict=True), plugins_in(sys.argv[2]))
    say("Passed")


if __name__ == "__main__":
    main()
