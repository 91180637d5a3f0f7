"""The cases that `validate` measures, with what their sources print."""

from dataclasses import dataclass

from raidemu.experiments.replay import StoreKind
from raidemu.spec import RebuildQuestion


@dataclass(frozen=True)
class Case:
    name: str
    question: RebuildQuestion
    trials: int
    printed: float | None = None
    note: str | None = None
    store: StoreKind = "memory"


_ask = RebuildQuestion.parse


def _two_failed(code: str, title: str, trials: int) -> Case:
    # The chunk size has no bearing on the answer, and small chunks make tall stripes quick.
    question = _ask(1e-14, failed=2, code=code, disks=14, disk_size="250GB", chunk="4KiB")
    return Case(f"{title}, 2 of 14 x 250 GB, 1e-14", question, trials)


def _one_failed(code: str, title: str, size: str, rate: str, trials: int) -> Case:
    question = _ask(rate, code=code, disks=8, disk_size=size, sector_size=512, chunk=512)
    return Case(f"{title}, 1 of 8 x {size}, {rate}", question, trials)


def _in_drive(scheme: str, size: str, rate: str) -> Case:
    question = _ask(rate, code="raid5", disks=4, disk_size=size, sector_size=512, in_drive=scheme)
    return Case(f"RAID-5, 4 x {size}, {rate}, N={scheme}", question, 1000)


STUDIES = {
    # Hughes and Murray 2004, section 7.
    "single-parity": (
        Case(
            "RAID-5, 14 x 250 GB, 1e-14",
            _ask(1e-14, code="raid5", disks=14, disk_size="250GB"),
            trials=8000,
            printed=0.26,
            note="Hughes and Murray's 26% is the expected number of errors, not the chance of one.",
        ),
        Case(
            "RAID-5, 14 x 36 GB, 1e-15",
            _ask(1e-15, code="raid5", disks=14, disk_size="36GB"),
            trials=36_000,
            printed=0.004,
        ),
    ),
    "two-failed": (
        _two_failed("raid6", "RAID-6", trials=3000),
        _two_failed("rdp", "RDP", trials=1000),
        _two_failed("hughes", "Hughes", trials=1000),
    ),
    # A loss takes two bad sectors in one stripe, so these need high rates. The XOR codes' model
    # leaves out triples, which caps theirs.
    "one-failed": (
        _one_failed("raid6", "RAID-6", "16 KiB", "5e-6", trials=2000),
        _one_failed("rdp", "RDP", "1.5 MiB", "1e-6", trials=400),
        _one_failed("hughes", "Hughes", "15 MiB", "5e-7", trials=320),
    ),
    "in-drive": (_in_drive("7000000", "10 GB", "1e-11"), _in_drive("1024:8", "1 MiB", "2e-7")),
    # The vendor's post "Could you write and then read an entire 3TB drive five times without an
    # error?", from about 2012.
    "large-reads": (
        Case(
            "Mirror, 3 TB, 1e-14, on files",
            _ask(1e-14, code="raid1", disks=2, disk_size="3TB"),
            trials=600,
            printed=0.213,
            store="files",
        ),
        Case(
            "12 TB read (RAID-5, 4 x 4 TB), 1e-14",
            _ask(1e-14, code="raid5", disks=4, disk_size="4TB"),
            trials=3000,
            printed=0.6168,
            note="The post's 61.68% is what 1 - (1 - 1e-14)^bits comes to in floating point.",
        ),
    ),
}
