"""The bytes judge: put real data where the faults fall, rebuild, and compare what comes back.

Only the sectors that share parity with a fault can be affected by it, and a sparse disk costs
nothing elsewhere. So the disks are full size, and the rebuild is the ordinary one.
"""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.random import Generator

from raidemu.array.band import Band
from raidemu.array.folder import create_folder
from raidemu.array.injection import inject
from raidemu.array.placement import Piece, Placement
from raidemu.array.sweep import start_rebuild
from raidemu.array.volume import Volume
from raidemu.disks.faults import Fault, LatentError
from raidemu.errors import ArrayFailedError, WrongBytesError, host_errors
from raidemu.kernels import Cells
from raidemu.ranges import RangeSet, byte_ranges
from raidemu.spec import Geometry

StoreKind = Literal["memory", "files"]


def replay(
    geometry: Geometry, faults: Sequence[Fault], random: Generator, store: StoreKind = "memory"
) -> int:
    """The bytes that a rebuild loses to `faults`. Raises `WrongBytesError` if it returns junk."""
    with _blank_volume(geometry, store) as volume:
        placement = volume.placement
        clean = int(random.random() * geometry.disk_sectors)
        faulty = [
            sector
            for fault in faults
            if isinstance(fault, LatentError)
            for sector in range(
                fault.sector, min(fault.sector + fault.count, geometry.disk_sectors)
            )
        ]
        written = {}
        for sector in sorted([clean, *faulty]):
            piece = _sharing_parity_with(placement, sector)
            written[piece] = _random_bytes(random, len(piece.chunks), placement.sector_bytes)
            volume.write_piece(piece, written[piece])

        inject(volume.members, faults)
        try:
            report = start_rebuild(volume).finish()
        except ArrayFailedError:
            return placement.size_bytes

        # A read would reconstruct around these, and so hide a job left undone.
        if volume.members.down() or any(it.raw.faults.latent for it in volume.members.active):
            raise WrongBytesError("the rebuild left a disk down or a sector unreadable")
        lost = RangeSet(run for piece in written for run in _compare(volume, piece, written[piece]))
        if byte_ranges(lost) != report.lost:
            raise WrongBytesError("the rebuild listed other losses than a read then met")
        _check_parity(volume, _sharing_parity_with(placement, clean))
        return sum(map(len, lost))


@contextmanager
def _blank_volume(geometry: Geometry, store: StoreKind) -> Iterator[Volume]:
    if store == "memory":
        yield Volume.in_memory(geometry)
        return
    with (
        host_errors("run a trial on files"),
        tempfile.TemporaryDirectory(prefix="raidemu-") as folder,
        closing(create_folder(Path(folder), geometry, spares=0, durable=False)) as volume,
    ):
        yield volume


def _sharing_parity_with(placement: Placement, sector: int) -> Piece:
    """The data that shares parity with the sector of this number on any disk."""
    start = sector % placement.chunk_sectors * placement.sector_bytes
    chunks = range(len(placement.grid.data))
    return Piece(sector // placement.stripe_sectors, chunks, start, start + placement.sector_bytes)


def _random_bytes(random: Generator, rows: int, width: int) -> Cells:
    return random.bit_generator.random_raw((rows, width // 8)).view(np.uint8)


def _compare(volume: Volume, piece: Piece, written: Cells) -> list[range]:
    """Check all that is not reported lost, and return what is."""
    found = np.empty_like(written)
    lost = volume.read_piece(piece, found, heal=False)
    for run in lost:
        written[volume.placement.locate_in(piece, run)] = 0
    if found.tobytes() != written.tobytes():
        raise WrongBytesError(f"stripe {piece.stripe} came back with wrong bytes")
    return lost


def _check_parity(volume: Volume, piece: Piece) -> None:
    """A read looks only at data, but a rebuilt disk holds parity too."""
    band = Band.around(volume.members, piece)
    band.load(band.grid.cells)
    if band.mismatches():
        raise WrongBytesError(f"stripe {piece.stripe} was rebuilt with wrong parity")
