"""What an array sees of a disk, and the virtual disk that puts faults between it and a store."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from raidemu.disks.faults import Faults
from raidemu.disks.stores import Store


class DiskFailedError(Exception):
    """The disk did not answer. The array deals with this; it never reaches a user."""


@dataclass(frozen=True, slots=True)
class BadRun:
    """Sectors that could not be read. If the disk `recovered` them, they still need a rewrite."""

    sectors: range
    recovered: bool = False


@dataclass(slots=True)
class Counters:
    """`reads` and `writes` count requests; `errors` and `repairs` count sectors."""

    reads: int = 0
    writes: int = 0
    bytes_read: int = 0
    bytes_written: int = 0
    errors: int = 0
    repairs: int = 0


class Disk(Protocol):
    """Buffers hold whole sectors. Once the disk has failed, all raises `DiskFailedError`."""

    def read(self, sector: int, out: memoryview) -> Sequence[BadRun]:
        """Fill `out`, with zeros for whatever is bad and not recovered."""

    def write(self, sector: int, data: memoryview) -> None: ...

    def next_region(self, sector: int) -> range | None:
        """The first sectors from `sector` on that are worth a visit. The rest are sound zeros."""

    def scrub_reserved(self, start: int, stop: int, heal: bool) -> Sequence[BadRun]:
        """Check the sectors that the disk keeps to itself on behalf of [start, stop)."""


class VirtualDisk:
    __slots__ = ("_sector_bytes", "_store", "counters", "faults")

    def __init__(self, store: Store, sector_bytes: int, faults: Faults) -> None:
        self._store = store
        self._sector_bytes = sector_bytes
        self.faults = faults
        self.counters = Counters()

    def ping(self) -> None:
        if self.faults.failed:
            raise DiskFailedError

    def read(self, sector: int, out: memoryview) -> Sequence[BadRun]:
        self.ping()
        size, counters = self._sector_bytes, self.counters
        self._store.read(sector * size, out)
        counters.reads += 1
        counters.bytes_read += len(out)
        if not self.faults.latent:
            return ()
        bad = []
        for run in self.faults.latent.within(sector, sector + len(out) // size):
            out[(run.start - sector) * size : (run.stop - sector) * size] = bytes(len(run) * size)
            counters.errors += len(run)
            bad.append(BadRun(run))
        return bad

    def write(self, sector: int, data: memoryview) -> None:
        self.ping()
        self._store.write(sector * self._sector_bytes, data)
        self.counters.writes += 1
        self.counters.bytes_written += len(data)
        if self.faults.latent:
            self.faults.latent.remove(sector, sector + len(data) // self._sector_bytes)

    def spoil(self, sector: int) -> None:
        """Make a sector unreadable on purpose, as ATA's WRITE UNCORRECTABLE does."""
        self.ping()
        self.faults.latent.add(sector, sector + 1)

    def next_region(self, sector: int) -> range | None:
        self.ping()
        size = self._sector_bytes
        written = self._store.next_written(sector * size)
        faulty = self.faults.latent.next_run(sector)
        if written is None or (faulty is not None and faulty.start * size < written.start):
            return faulty
        return range(written.start // size, -(-written.stop // size))

    def scrub_reserved(self, start: int, stop: int, heal: bool) -> Sequence[BadRun]:
        return ()
