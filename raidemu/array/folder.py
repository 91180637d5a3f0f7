"""An array's home in a folder: its disk images, its saved state, and the lock on them."""

import fcntl
import os
import uuid
from contextlib import ExitStack
from copy import copy
from itertools import chain, count
from pathlib import Path

from msgspec.structs import replace

from raidemu.array.home import MemoryHome, blank_members
from raidemu.array.members import Member, Members
from raidemu.array.placement import placement_of
from raidemu.array.state import STATE_FILE, SavedMember, SavedState
from raidemu.array.volume import Volume
from raidemu.disks.image import DiskImage, Label, UnusableImageError
from raidemu.disks.records import DamagedRecordError
from raidemu.errors import HostError, InputError
from raidemu.ranges import RangeSet
from raidemu.spec import Geometry, parse_geometry


def create_folder(path: Path, geometry: Geometry, spares: int, durable: bool = True) -> Volume:
    """Make a blank array. Without `durable`, nothing waits for the host's disk."""
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file; an array needs a new or empty folder")
    is_new = not path.exists()
    path.mkdir(parents=True, exist_ok=True)
    _require_empty(path)
    with ExitStack() as files:
        _lock(path, files)
        _require_empty(path)  # another `create` may have finished before we had the lock
        try:
            state = SavedState(uuid.uuid4().hex, 0, geometry.options())
            home = Folder(path, state, files, durable)
            volume = Volume(home, blank_members(home, home.placement, spares), RangeSet())
            volume.flush()
        except BaseException:
            for made in path.iterdir():
                made.unlink()
            if is_new:
                path.rmdir()
            raise
        home.files = files.pop_all()
    return volume


def open_folder(path: Path, writable: bool = True) -> Volume:
    """Open an array. Unless `writable`, take no lock: that is good for a look at its state."""
    if not path.is_dir():
        raise InputError(f"{path} holds no array: there is no such folder")
    with ExitStack() as files:
        if writable:
            _lock(path, files)
        state = SavedState.read(path)
        home = Folder(path, state, files, durable=True, writable=writable)
        lost = RangeSet(range(offset, offset + length) for offset, length in state.lost)
        volume = Volume(home, home.assemble(), lost)
        home.files = files.pop_all()
    return volume


class Folder:
    def __init__(
        self, path: Path, state: SavedState, files: ExitStack, durable: bool, writable: bool = True
    ) -> None:
        self.placement = placement_of(parse_geometry(**state.geometry))
        self.files = files
        self._path = path
        self._state = state
        self._durable = durable
        self._writable = writable
        self._generation = state.generation
        self._changed = False
        self._images: dict[str, DiskImage] = {}
        self._paths: dict[str, Path] = {}
        self._roles: dict[str, int | None] = {}  # as the labels have them

    def assemble(self) -> Members:
        state = self._state
        if len(state.active) != self.placement.geometry.disks:
            raise DamagedRecordError(f"{self._path / STATE_FILE} lists the wrong number of disks")
        labels = self._find_labels()
        members = Members(
            self.placement,
            active=[self._open_member(saved, labels.get(saved.name)) for saved in state.active],
            spares=[self._open_member(saved, labels.get(saved.name)) for saved in state.spares],
            retired=list(state.retired),
        )
        members.probe()
        return members

    def new_disk(self, name: str, role: int | None) -> Member:
        known = {*self._paths, *self._state.retired, *(it.name for it in self._state.active)}
        names = chain([name], (f"{name}-{number}" for number in count(2)))
        name = next(it for it in names if it not in known and not any(self._path.glob(f"{it}.*")))
        path = self._paths[name] = self._path / f"{name}.img"
        DiskImage.create(path, self.placement.geometry)
        member = self._open_image(name, self.placement.stripes)
        self._write_label(name, role)
        return member

    def path_of(self, name: str) -> str | None:
        return self._paths[name].name if name in self._paths else None

    def begin_change(self, members: Members, lost: RangeSet) -> None:
        if not self._changed:
            self._changed = True
            self._generation += 1
            for member in members:
                self._roles.pop(member.name, None)  # so that `save` writes every label anew
            self.save(members, lost)

    def save(self, members: Members, lost: RangeSet) -> None:
        """Sectors first, then the state, then the faults.

        A crash in between can bring back a fault that was healed, but it never leaves a sector
        that was given up both readable and missing from `lost`.
        """
        if not self._writable:
            return
        roles = {member.name: role for role, member in enumerate(members.active)}
        for member in members:
            if not member.failure:
                if self._roles.get(member.name, -1) != roles.get(member.name):
                    self._write_label(member.name, roles.get(member.name))
                if self._durable:
                    self._images[member.name].sync()
        state = replace(
            self._state,
            generation=self._generation,
            active=tuple(map(self._saved_form, members.active)),
            spares=tuple(map(self._saved_form, members.spares)),
            retired=tuple(members.retired),
            lost=tuple((run.start, len(run)) for run in lost),
        )
        if state != self._state:
            state.save(self._path / STATE_FILE, self._durable)
            self._state = state
        for image in self._images.values():
            image.save_faults(self._durable)

    def close(self) -> None:
        self.files.close()

    def _saved_form(self, member: Member) -> SavedMember:
        counters = copy(member.raw.counters)
        if member.failure and not self._changed:
            # The disk has missed nothing yet, so it is welcome back as it was.
            before = (*self._state.active, *self._state.spares)
            return replace(next(it for it in before if it.name == member.name), counters=counters)
        return SavedMember(member.name, member.valid_stripes, member.failure, counters)

    def _find_labels(self) -> dict[str, Label]:
        """Labels, not file names, say which image is which disk. Of two copies, the newer wins."""
        labels: dict[str, Label] = {}
        for path in sorted(filter(Path.is_file, self._path.glob("*.img"))):
            try:
                label = Label.read(path)
            except DamagedRecordError:
                continue
            if label.array_id != self._state.array_id:
                raise InputError(f"{path} belongs to another array: move it out of the folder")
            # One ahead is a crash between writing the labels and writing the state.
            if label.generation > self._state.generation + 1:
                raise InputError(f"{self._path / STATE_FILE} is an older copy than {path.name}")
            rank = label.generation, path.stem == label.name
            if label.name not in labels or rank > (labels[label.name].generation, False):
                labels[label.name], self._paths[label.name] = label, path
        return labels

    def _open_member(self, saved: SavedMember, label: Label | None) -> Member:
        try:
            if label is None:
                name = f"{saved.name}.img"
                problem = "has no valid label of this disk"
                raise UnusableImageError(
                    f"{name} {problem if (self._path / name).exists() else 'is missing'}"
                )
            member = self._open_image(saved.name, saved.valid_stripes)
            self._roles[saved.name] = label.role
            if label.generation < self._state.generation and not member.raw.faults.failed:
                member.fail(f"{self.path_of(saved.name)} is stale: the array changed without it")
        except UnusableImageError as error:
            member = MemoryHome(self.placement).new_disk(saved.name, None)  # stands in the slot
            member.fail(str(error))
        if saved.failure:
            member.fail(saved.failure)
        member.raw.counters = copy(saved.counters)
        return member

    def _open_image(self, name: str, valid_stripes: int) -> Member:
        geometry = self.placement.geometry
        image = DiskImage(self._paths[name], name, geometry, self.files, self._writable)
        self._images[name] = image
        return Member(name, image.disk, geometry, valid_stripes)

    def _write_label(self, name: str, role: int | None) -> None:
        state = self._state
        label = Label(state.array_id, name, role, self._generation, state.geometry)
        self._images[name].write_label(label)
        self._roles[name] = role


def _require_empty(path: Path) -> None:
    if (path / STATE_FILE).exists():
        raise InputError(f"{path} already holds an array, and create never overwrites one")
    if any(path.iterdir()):
        raise InputError(f"{path} is not empty; an array needs a new or empty folder")


def _lock(path: Path, files: ExitStack) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    files.callback(os.close, descriptor)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise HostError(f"the array in {path} is in use") from None
