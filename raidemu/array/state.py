"""The saved state of an array: all that it knows and its disks do not hold."""

from pathlib import Path

import msgspec

from raidemu.disks.disk import Counters
from raidemu.disks.image import Count, DiskName, Generation
from raidemu.disks.records import Record
from raidemu.errors import InputError
from raidemu.spec import GeometryOptions

STATE_FILE = "array.state"


class SavedMember(msgspec.Struct, frozen=True):
    name: DiskName
    valid_stripes: Count
    failure: str | None  # set unless the disk is only away, and has missed nothing
    counters: Counters


class SavedState(Record, frozen=True):
    KIND = "array"
    VERSION = 1

    array_id: str
    generation: Generation
    geometry: GeometryOptions
    active: tuple[SavedMember, ...] = ()
    spares: tuple[SavedMember, ...] = ()
    retired: tuple[DiskName, ...] = ()
    lost: tuple[tuple[Count, Count], ...] = ()  # offset and length

    @classmethod
    def read(cls, folder: Path) -> "SavedState":
        path = folder / STATE_FILE
        if not path.is_file():
            raise InputError(f"{folder} holds no array: it has no {STATE_FILE}")
        return cls.decode(path.read_bytes(), path)
