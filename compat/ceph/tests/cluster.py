"""A throwaway Ceph cluster on loopback: one monitor, and OSDs with BlueStore on files."""

import contextlib
import errno
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import rados

# Only a broken run waits this long.
PATIENCE_SECONDS = 300

CONFIG = """
[global]
fsid = {fsid}
mon host = v2:127.0.0.1:{port}
public addr = 127.0.0.1
cluster addr = 127.0.0.1
ms bind msgr1 = false
auth cluster required = none
auth service required = none
auth client required = none
keyring = /dev/null

run dir = {folder}
crash dir = {folder}/crash
mon data = {folder}/$name
osd data = {folder}/$name
log file = {folder}/$name.log
mon cluster log file = {folder}/cluster.log
erasure code dir = {folder}/plugins
# Relative, since a socket's path must be short.
admin socket = $name.asok
chdir = {folder}
pid file =

rados mon op timeout = {patience}
rados osd op timeout = {patience}
client mount timeout = {patience}
paxos propose interval = 0.05
mon data avail crit = 0
mon allow pool delete = true
osd pool default pg autoscale mode = off
osd crush chooseleaf type = 0
osd heartbeat grace = {patience}
osd pool default read lease ratio = 0.02

osd objectstore = bluestore
bluestore block size = 1G
# The other scheduler measures the disk at each start, and overrides the limits below.
osd op queue = wpq
osd op num shards = 1
osd max backfills = 64
osd recovery sleep hdd = 0
osd recovery sleep degraded hdd = 0
osd delete sleep hdd = 0
# Large objects then take several rounds.
osd recovery max chunk = 1048576
osd max scrubs = 64
osd scrub backoff ratio = 0
osd scrub load threshold = 10000
osd scrub during recovery = true

[client]
admin socket =
"""


class Failure(Exception):
    """The cluster did not do what it should."""


class Cluster:
    """Its daemons are children of this process, and die with it however it ends."""

    def __init__(self, folder, osd_count):
        self.folder = folder
        self.config = folder / "ceph.conf"
        self.osds = {osd: str(uuid.uuid4()) for osd in range(osd_count)}
        self.daemons = {}
        self.client = None
        version = subprocess.check_output(["ceph-osd", "--version"], text=True)
        self.major = int(version.split()[2].split(".")[0])
        # More variables for the daemons that start from now on.
        self.environment = {}

    def install_plugins(self, plugins):
        """Takes effect in daemons that start afterwards. `plugins` maps names to files."""
        folder = self.folder / "plugins"
        folder.mkdir(exist_ok=True)
        for name, path in plugins.items():
            link = folder / f"libec_{name}.so"
            link.unlink(missing_ok=True)
            link.symlink_to(path)

    def start(self):
        fsid, port, monmap = uuid.uuid4(), free_port(), self.folder / "monmap"
        self.config.write_text(
            CONFIG.format(fsid=fsid, port=port, folder=self.folder, patience=PATIENCE_SECONDS)
        )
        address = f"[v2:127.0.0.1:{port}]"
        self.run("monmaptool", "--create", "--fsid", fsid, "--addv", "a", address, monmap)
        self.run("ceph-mon", "--id", "a", "--mkfs", "--monmap", monmap)
        self.spawn("mon", "a")
        self.wait_until("the monitor listens", lambda: is_listening(port))
        self.client = rados.Rados(conffile=str(self.config))
        self.client.connect()
        for osd, osd_uuid in self.osds.items():
            self.command("osd new", uuid=osd_uuid, id=osd)
        self.start_osds(self.osds)

    def stop(self):
        for daemon in self.daemons.values():
            daemon.kill()
        for daemon in self.daemons.values():
            daemon.wait()
        self.daemons.clear()

    def start_osds(self, osds):
        with ThreadPoolExecutor(len(osds)) as threads:
            list(threads.map(self.make_store, osds))
        for osd in osds:
            self.spawn("osd", osd)
        self.wait_until(f"OSDs {list(osds)} are up", lambda: set(osds) <= self.osds_up())

    def make_store(self, osd):
        store = self.folder / f"osd.{osd}"
        if not store.exists():
            store.mkdir()
            self.run("ceph-osd", "--id", osd, "--mkfs", "--osd-uuid", self.osds[osd])

    def stop_osds(self, osds):
        """Kills them. They keep their data."""
        self.check_daemons()
        for osd in osds:
            self.daemons[f"osd.{osd}"].kill()
        for osd in osds:
            self.daemons.pop(f"osd.{osd}").wait()
        # Otherwise their peers would wait for their read leases to expire.
        self.command("osd down", ids=[str(osd) for osd in osds], definitely_dead=True)

    def destroy_osds(self, osds):
        """Kills them, and throws their disks away."""
        self.stop_osds(osds)
        for osd in osds:
            shutil.rmtree(self.folder / f"osd.{osd}")

    def has_loaded(self, osd, file_name):
        return file_name in Path(f"/proc/{self.daemons[f'osd.{osd}'].pid}/maps").read_text()

    def osds_up(self):
        return {osd["osd"] for osd in self.command("osd dump")["osds"] if osd["up"]}

    def groups(self):
        """Every placement group, as {id: the name of its pool}."""
        return {
            f"{pool['pool']}.{seed:x}": pool["pool_name"]
            for pool in self.command("osd dump")["pools"]
            for seed in range(pool["pg_num"])
        }

    def wait_for_groups(self, what, is_ready):
        """Asks the primaries, as there is no manager. Returns their last answers."""
        epoch = self.command("osd dump")["epoch"]
        waiting, answers = dict.fromkeys(self.groups()), {}

        def all_ready():
            # With an old map, the client would keep asking a former primary.
            self.client.wait_for_latest_osdmap()
            for group in list(waiting):
                if answer := self.group_command(group, "query"):
                    answers[group] = answer
                    waiting[group] = f"{answer['state']} at epoch {answer['epoch']} of {epoch}"
                    if answer["epoch"] >= epoch and is_ready(group, answer):
                        del waiting[group]
            return not waiting

        try:
            self.wait_until(what, all_ready)
        except Failure as failure:
            raise Failure(f"{failure}; not ready: {waiting}") from None
        return answers

    def wait_for_state(self, state):
        return self.wait_for_groups(
            f"every group is {state}", lambda _, answer: state in answer["state"].split("+")
        )

    def deep_scrub(self):
        """Checks each shard against the checksum taken when it was written, if its pool has one.

        Returns the pools that have errors.
        """

        def stamp(answer):
            return answer["info"]["history"]["last_deep_scrub_stamp"]

        before = self.wait_for_state("clean")
        # The older two backdate the last scrubs: one makes a scrub due, and one makes it deep.
        for prefix in ["deep-scrub"] if self.major >= 19 else ["deep_scrub", "scrub"]:
            self.wait_for_groups(
                f"every group takes {prefix}",
                lambda group, _, prefix=prefix: self.group_command(group, prefix) is not None,
            )
        after = self.wait_for_groups(
            "every group is scrubbed",
            lambda group, answer: (
                stamp(answer) > stamp(before[group]) and "scrubbing" not in answer["state"]
            ),
        )
        return {
            pool
            for group, pool in self.groups().items()
            if after[group]["info"]["stats"]["stat_sum"]["num_scrub_errors"]
        }

    @contextlib.contextmanager
    def counting_shard_reads(self):
        """Yields {pool: bytes that OSDs read from its shards}, to be filled in from their logs."""
        logs = {osd: self.folder / f"osd.{osd}.log" for osd in self.osds}
        starts = {osd: log.stat().st_size for osd, log in logs.items()}
        for osd in self.osds:
            self.osd_command(osd, "config set", var="debug_osd", val=["20"])
        groups = self.groups()
        totals = dict.fromkeys(groups.values(), 0)
        yield totals
        read = re.compile(rb" pg\[(\d+\.\w+)s\d+\(.* handle_sub_read read request=.* len=(\d+)")
        for osd, log in logs.items():
            self.osd_command(osd, "config set", var="debug_osd", val=["1"])
            self.osd_command(osd, "log flush")
            for group, length in read.findall(log.read_bytes(), starts[osd]):
                totals[groups[group.decode()]] += int(length)

    def command(self, prefix, **arguments):
        return checked(prefix, self.client.mon_command(request(prefix, arguments), b""))

    def osd_command(self, osd, prefix, **arguments):
        return checked(prefix, self.client.osd_command(osd, request(prefix, arguments), b""))

    def group_command(self, group, prefix):
        """Returns None while the group has no primary that can answer."""
        reply = self.client.pg_command(group, request(prefix, {"pgid": group}), b"")
        too_early = -reply[0] in (errno.EAGAIN, errno.ENOENT, errno.ENXIO, errno.EPERM)
        return None if too_early else checked(prefix, reply)

    def check_daemons(self):
        for name, daemon in self.daemons.items():
            if daemon.poll() is not None:
                raise Failure(f"{name} ended with status {daemon.returncode}")

    def wait_until(self, what, condition, pause=0.2):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            self.check_daemons()
            if time.monotonic() > deadline:
                raise Failure(f"gave up waiting until {what}")
            time.sleep(pause)

    def run(self, program, *arguments):
        """Returns what it printed."""
        command = [program, "--conf", self.config, "--no-mon-config", *map(str, arguments)]
        ended = subprocess.run(
            ["setpriv", "--pdeathsig", "KILL", *command],
            stdin=subprocess.DEVNULL,
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS,
            check=False,
        )
        if ended.returncode != 0:
            raise Failure(f"{program} failed: {ended.stdout}{ended.stderr}")
        return ended.stdout

    def spawn(self, kind, name):
        command = [f"ceph-{kind}", "--conf", self.config, "--id", str(name), "--foreground"]
        with open(self.folder / f"{kind}.{name}.out", "ab") as output:
            self.daemons[f"{kind}.{name}"] = subprocess.Popen(
                ["setpriv", "--pdeathsig", "KILL", *command],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd=self.folder,
                env={**os.environ, **self.environment},
                # Ctrl-C must not end a daemon while this process is blocked on its answer.
                start_new_session=True,
            )

    def print_logs(self):
        for log in sorted([*self.folder.glob("*.out"), *self.folder.glob("cluster.log")]):
            tail = log.read_text(errors="replace").splitlines()[-20:]
            print(f"--- {log.name}", *tail, sep="\n", file=sys.stderr)


@contextlib.contextmanager
def temporary_cluster(osd_count):
    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    for variable in [name for name in os.environ if name.startswith("CEPH_")]:
        del os.environ[variable]
    with tempfile.TemporaryDirectory(prefix="reknit-ceph-") as folder:
        cluster = Cluster(Path(folder), osd_count)
        try:
            yield cluster
            cluster.check_daemons()
        except Exception:
            cluster.print_logs()
            raise
        finally:
            cluster.stop()


def request(prefix, arguments):
    return json.dumps({"prefix": prefix, "format": "json", **arguments})


def checked(prefix, reply):
    status, output, message = reply
    if status != 0:
        raise Failure(f"{prefix}: {message} ({status})")
    return json.loads(output) if output.strip() else {}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
