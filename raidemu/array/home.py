"""Where an array lives: the part that differs between memory and a folder of files."""

from typing import Protocol

from raidemu.array.members import Member, Members
from raidemu.array.placement import Placement
from raidemu.disks.disk import VirtualDisk
from raidemu.disks.faults import Faults
from raidemu.disks.stores import MemoryStore
from raidemu.ranges import RangeSet


class Home(Protocol):
    def new_disk(self, name: str, role: int | None) -> Member:
        """A blank disk, named `name` or, if that is taken, something like it."""

    def path_of(self, name: str) -> str | None:
        """The image of that disk, if there is one."""

    def begin_change(self, members: Members, lost: RangeSet) -> None:
        """The contents are about to change, so disks that are away now will be stale."""

    def save(self, members: Members, lost: RangeSet) -> None: ...

    def close(self, members: Members, lost: RangeSet) -> None:
        """Save, and let go of the disks."""


class MemoryHome:
    """Keeps nothing beyond the life of the process."""

    def __init__(self, placement: Placement) -> None:
        self._placement = placement

    def new_disk(self, name: str, role: int | None) -> Member:
        disk = VirtualDisk(MemoryStore(), self._placement.sector_bytes, Faults())
        return Member(name, disk, self._placement.geometry, self._placement.stripes)

    def path_of(self, name: str) -> None:
        return None

    def begin_change(self, members: Members, lost: RangeSet) -> None:
        pass

    def save(self, members: Members, lost: RangeSet) -> None:
        pass

    def close(self, members: Members, lost: RangeSet) -> None:
        pass


def blank_members(home: Home, placement: Placement, spares: int) -> Members:
    """Zeros satisfy every code's equations, so blank disks need no first sync."""
    return Members(
        placement,
        active=[home.new_disk(f"disk{role}", role) for role in range(placement.geometry.disks)],
        spares=[home.new_disk(f"spare{index}", None) for index in range(spares)],
    )
