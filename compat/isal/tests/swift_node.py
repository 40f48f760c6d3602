"""One node of Swift on loopback, with two erasure-coded policies on six folders for disks.

Its ports are fixed, and Swift reads /etc/swift whatever it is told. So it needs a network of its
own, and an empty folder there.
"""

import os
import socket
import subprocess
import time
from http.client import HTTPConnection
from pathlib import Path

# Only a broken run waits this long.
PATIENCE_SECONDS = 300

SETTINGS = Path("/etc/swift")
PORTS = {"proxy": 8080, "account": 6202, "container": 6201, "object": 6200}
DISKS = [f"disk{number}" for number in range(6)]
# PyECLib's back end: its k.
POLICIES = {"isa_l_rs_vand": 4, "isa_l_rs_cauchy": 3}

POLICY = """
[storage-policy:{index}]
name = {name}
default = {is_default}
policy_type = erasure_coding
ec_type = {back_end}
ec_num_data_fragments = {k}
ec_num_parity_fragments = {m}
"""

SERVER = """
[DEFAULT]
bind_ip = 127.0.0.1
bind_port = {port}
user = root
workers = 0
devices = {folder}/disks
mount_check = false
fallocate_reserve = 0
recon_cache_path = {folder}
conn_timeout = {patience}
node_timeout = {patience}

[pipeline:main]
pipeline = {kind}-server

[app:{kind}-server]
use = egg:swift#{kind}
account_autocreate = true
post_quorum_timeout = {patience}
# A disk that comes back is used at once.
error_suppression_interval = 0

[object-reconstructor]
"""


def policy_name(back_end: str) -> str:
    return back_end.replace("_", "-")


def build_ring(name: str, kind: str, disks: list[str]) -> None:
    from swift.common.ring import RingBuilder  # type: ignore[import-not-found]

    builder = RingBuilder(part_power=2, replicas=len(disks), min_part_hours=0)
    for disk in disks:
        address = {"ip": "127.0.0.1", "port": PORTS[kind]}
        replication = {f"replication_{key}": value for key, value in address.items()}
        builder.add_dev(dict(region=1, zone=1, weight=1, device=disk, **address, **replication))
    builder.rebalance(seed=1)
    builder.get_ring().save(str(SETTINGS / f"{name}.ring.gz"))


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Node:
    def __init__(self, folder: Path) -> None:
        self.folder, self.disks = folder, folder / "disks"
        self.servers: dict[str, subprocess.Popen[bytes]] = {}
        for disk in [*DISKS, "listings"]:
            (self.disks / disk).mkdir(parents=True)

        with open(SETTINGS / "swift.conf", "x") as settings:
            settings.write("[swift-hash]\nswift_hash_path_suffix = reknit\n")
            for index, (back_end, k) in enumerate(POLICIES.items()):
                names = {"back_end": back_end, "name": policy_name(back_end)}
                shape = {"k": k, "m": len(DISKS) - k}
                settings.write(POLICY.format(index=index, is_default=not index, **names, **shape))
        for index in range(len(POLICIES)):
            build_ring(f"object-{index}" if index else "object", "object", DISKS)
        for kind in ("account", "container"):
            build_ring(kind, kind, ["listings"])
        for kind, port in PORTS.items():
            text = SERVER.format(kind=kind, port=port, folder=folder, patience=PATIENCE_SECONDS)
            (SETTINGS / f"{kind}.conf").write_text(text)

    def spawn(
        self, program: str, environment: dict[str, str], *options: str
    ) -> subprocess.Popen[bytes]:
        settings = SETTINGS / f"{program.split('-')[0]}.conf"
        with open(self.folder / f"{program}.log", "ab") as log:
            return subprocess.Popen(
                [f"swift-{program}", settings, "--verbose", *options],
                stdout=log,
                stderr=log,
                env={**os.environ, **environment},
            )

    def start(self, kinds: list[str], environment: dict[str, str]) -> None:
        self.stop(kinds)
        for kind in kinds:
            self.servers[kind] = self.spawn(f"{kind}-server", environment)
        deadline = time.monotonic() + PATIENCE_SECONDS
        for kind in kinds:
            while not is_listening(PORTS[kind]):
                assert self.servers[kind].poll() is None, f"the {kind} server ended"
                assert time.monotonic() < deadline, f"the {kind} server does not listen"
                time.sleep(0.1)

    def stop(self, kinds: list[str]) -> None:
        for kind in self.servers.keys() & kinds:
            self.servers[kind].kill()
            self.servers.pop(kind).wait()

    def reconstruct(self, environment: dict[str, str]) -> None:
        reconstructor = self.spawn("object-reconstructor", environment, "--once")
        assert reconstructor.wait(PATIENCE_SECONDS) == 0, "the reconstructor failed"

    def request(self, method: str, path: str, body: bytes = b"", **headers: str) -> bytes:
        connection = HTTPConnection("127.0.0.1", PORTS["proxy"], timeout=PATIENCE_SECONDS)
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request(method, f"/v1/test/{path}", body, named)
        with connection.getresponse() as response:
            assert response.status < 300, f"{method} {path}: {response.status} {response.reason}"
            return response.read()

    def fragments(self, disk: str) -> dict[Path, bytes]:
        return {path: path.read_bytes() for path in (self.disks / disk).rglob("*.data")}

    def print_logs(self) -> None:
        for log in sorted(self.folder.glob("*.log")):
            print(f"--- {log.name}", *log.read_text(errors="replace").splitlines()[-20:], sep="\n")
