"""An array's state, as reported to users."""

from dataclasses import asdict, dataclass
from typing import Literal

from raidemu.array.members import Member
from raidemu.array.volume import Volume
from raidemu.disks.image import LABEL_BYTES
from raidemu.errors import ByteRange
from raidemu.ranges import byte_ranges
from raidemu.spec import Geometry

DiskState = Literal["healthy", "rebuilding", "failed"]
ArrayState = Literal["healthy", "degraded", "rebuilding", "failed"]


@dataclass(frozen=True, slots=True)
class DiskStatus:
    """`reads` and `writes` count requests; `errors` and `repairs` count sectors."""

    index: int
    state: DiskState
    path: str | None  # relative to the array's folder; None in memory, or if no image is found
    failure: str | None
    valid_sectors: int  # how far a rebuild has come
    data_offset_bytes: int  # where sector 0 lies in the file
    reads: int
    writes: int
    bytes_read: int
    bytes_written: int
    errors: int
    repairs: int


@dataclass(frozen=True, slots=True)
class ArrayStatus:
    code: str
    size_bytes: int
    state: ArrayState
    geometry: Geometry
    stripe_data_bytes: int  # writes of whole stripes need no reads
    disks: tuple[DiskStatus, ...]
    spares: tuple[DiskStatus, ...]
    retired: tuple[str, ...]  # the images of replaced disks, which the array no longer needs
    lost: tuple[ByteRange, ...]


def status_of(volume: Volume) -> ArrayStatus:
    members, placement = volume.members, volume.placement
    disks = tuple(_disk_status(volume, *numbered) for numbered in enumerate(members.active))
    states = {disk.state for disk in disks}
    state: ArrayState = "healthy"
    if not members.are_enough():
        state = "failed"
    elif "rebuilding" in states:
        state = "rebuilding"
    elif "failed" in states:
        state = "degraded"
    return ArrayStatus(
        code=placement.geometry.code,
        size_bytes=placement.size_bytes,
        state=state,
        geometry=placement.geometry,
        stripe_data_bytes=placement.stripe_data_bytes,
        disks=disks,
        spares=tuple(_disk_status(volume, *numbered) for numbered in enumerate(members.spares)),
        retired=tuple(filter(None, map(volume.home.path_of, members.retired))),
        lost=byte_ranges(volume.lost),
    )


def _disk_status(volume: Volume, index: int, member: Member) -> DiskStatus:
    placement = volume.placement
    state: DiskState = "healthy"
    if member.valid_stripes < placement.stripes:
        state = "failed" if member.failure else "rebuilding"
    return DiskStatus(
        index=index,
        state=state,
        path=volume.home.path_of(member.name),
        failure=member.failure,
        valid_sectors=member.valid_stripes * placement.stripe_sectors,
        data_offset_bytes=LABEL_BYTES,
        **asdict(member.raw.counters),
    )
