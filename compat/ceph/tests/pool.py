"""An erasure-coded pool with a shard on every OSD, and what it should hold."""

import itertools
import random

from cluster import Failure

OBJECT_SIZES = [0, 1, 4096, 20_481, 100_003, 1 << 18, 2_100_017]


def set_profile(cluster, name, profile, **options):
    keys = [*profile.split(), "crush-failure-domain=osd"]
    cluster.command("osd erasure-code-profile set", name=name, profile=keys, **options)


class Pool:
    """It has two placement groups. OSD 0 holds data in the first, and parity in the second."""

    def __init__(self, cluster, name, profile, flags=()):
        self.cluster, self.name, self.flags = cluster, name, flags
        self.contents = {}
        self.groups = ([], [])
        set_profile(cluster, name, profile)
        cluster.command(
            "osd pool create", pool=name, pg_num=2, pool_type="erasure", erasure_code_profile=name
        )
        [details] = [p for p in cluster.command("osd dump")["pools"] if p["pool_name"] == name]
        self.k = int(cluster.command("osd erasure-code-profile get", name=name)["k"])
        self.stripe_len = details["stripe_width"]
        self.chunk_len = self.stripe_len // self.k
        self.place_groups(details["pool"])
        # By default a group stops serving one loss earlier than it must.
        self.set("min_size", self.k)
        for flag in flags:
            self.set(flag, 1)
        self.handle = cluster.client.open_ioctx(name)

    def place_groups(self, number):
        """The pool's number varies which shards OSD 0 holds, and spreads the primaries."""
        n = len(self.cluster.osds)
        for seed, on_osd_0 in enumerate([number % self.k, self.k + number % (n - self.k)]):
            osds = [(shard - on_osd_0) % n for shard in range(n)]
            self.cluster.command("osd pg-upmap", pgid=f"{number}.{seed}", id=osds)

    def set(self, setting, value):
        self.cluster.command("osd pool set", pool=self.name, var=setting, val=str(value))

    def write(self, batch):
        """Adds an object of each size to each group."""
        generator = random.Random(batch)
        for size, seed in itertools.product(OBJECT_SIZES, range(len(self.groups))):
            name = self.name_in_group(f"{batch}-{size}", seed)
            self.groups[seed].append(name)
            self.contents[name] = bytearray(generator.randbytes(size))
            self.handle.write_full(name, bytes(self.contents[name]))

    def name_in_group(self, prefix, seed):
        names = (f"{prefix}-{number}" for number in itertools.count())
        return next(name for name in names if self.group_of(name).endswith(f".{seed}"))

    def group_of(self, name):
        return self.cluster.command("osd map", pool=self.name, object=name)["pgid"]

    def overwrite(self, batch):
        """Changes parts of every object, if the pool allows that."""
        if "allow_ec_overwrites" not in self.flags:
            return
        generator = random.Random(batch)
        for name, content in self.contents.items():
            for offset, length in self.small_ranges(content):
                content[offset : offset + length] = change = generator.randbytes(length)
                self.handle.write(name, change, offset)

    def check(self):
        for name, content in self.contents.items():
            for offset, length in [(0, len(content) + 1), *self.small_ranges(content)]:
                if self.read(name, offset, length) != content[offset : offset + length]:
                    raise Failure(f"{length} bytes at {offset} of {name} in {self.name} are wrong")

    def read(self, name, offset, length):
        """Unlike a blocking read, it gives up as soon as an OSD ends."""
        results = []
        reading = self.handle.aio_read(name, length, offset, lambda _, data: results.append(data))
        self.cluster.wait_until(f"{name} is read", lambda: results, pause=0.001)
        count = reading.get_return_value()
        if count < 0:
            raise Failure(f"reading {name} in {self.name}: status {count}")
        return results[0][:count]

    def small_ranges(self, content):
        """One inside each data chunk of the middle stripe, and one across the end of each."""
        middle = len(content) // self.stripe_len // 2 * self.stripe_len
        for chunk in range(middle, middle + self.stripe_len, self.chunk_len):
            for offset in (chunk + 100, chunk + self.chunk_len - 100):
                if offset < len(content):
                    yield offset, 300

    def shard_lens(self):
        """What one OSD stores for each group."""
        return [
            sum(-(-len(self.contents[name]) // self.stripe_len) for name in names) * self.chunk_len
            for names in self.groups
        ]

    def padded_bytes(self):
        """Its data, in whole stripes."""
        return self.k * sum(self.shard_lens())
