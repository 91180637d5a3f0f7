"""Putting faults on an array's disks, behind the array's back."""

from collections.abc import Sequence

import numpy as np

from raidemu.array.members import Members
from raidemu.disks.faults import DiskFailure, Fault, LatentError
from raidemu.errors import InputError
from raidemu.spec import Geometry
from raidemu.units import whole_number

MAX_RANDOM_FAULTS = 1_000_000


def inject(members: Members, faults: Sequence[Fault]) -> None:
    """Inject all of `faults` or, if one makes no sense, none."""
    geometry = members.placement.geometry
    sectors = geometry.physical_sectors
    checked: list[Fault] = []
    for fault in faults:
        if not isinstance(fault, DiskFailure | LatentError):
            raise InputError(f"{fault!r} is not a fault")
        disk = _disk_index(geometry, fault.disk)
        if isinstance(fault, DiskFailure):
            checked.append(DiskFailure(disk))
            continue
        if members.active[disk].failure:
            raise InputError(f"disk {disk} has failed, so it has no sectors left to damage")
        sector = whole_number(fault.sector, "the sector", 0, sectors - 1)
        count = whole_number(fault.count, "the count of sectors from there", 1, sectors - sector)
        checked.append(LatentError(disk, sector, count))
    for fault in checked:
        members.active[fault.disk].raw.faults.add(fault)
    members.probe()  # a controller notices at once that a disk has gone


def random_latent_errors(
    geometry: Geometry, disk: int, count: int, seed: int
) -> tuple[LatentError, ...]:
    disk = _disk_index(geometry, disk)
    most = min(geometry.physical_sectors, MAX_RANDOM_FAULTS)
    count = whole_number(count, "the number of random bad sectors", 1, most)
    # With the disk in the seed, one seed does not put every disk's faults in the same stripes.
    random = np.random.default_rng([whole_number(seed, "the seed", 0), disk])
    sectors = random.choice(geometry.physical_sectors, count, replace=False)
    return tuple(LatentError(disk, sector) for sector in sorted(sectors.tolist()))


def _disk_index(geometry: Geometry, disk: int) -> int:
    return whole_number(disk, "the disk index", 0, geometry.disks - 1)
