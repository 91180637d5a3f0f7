"""Drawing the faults of one rebuild trial."""

import math
from collections.abc import Iterator

from numpy.random import Generator

from raidemu.disks.faults import DiskFailure, Fault, LatentError
from raidemu.spec import RebuildQuestion


def draw_rebuild_faults(question: RebuildQuestion, random: Generator) -> list[Fault]:
    geometry = question.geometry
    disks = random.permutation(geometry.disks).tolist()
    failed, survivors = disks[: question.failed], disks[question.failed :]
    faults: list[Fault] = [DiskFailure(disk) for disk in failed]
    sectors = geometry.physical_sectors
    sector_bits = 8 * geometry.sector_size_bytes
    for bad in _bad_sectors(len(survivors) * sectors, sector_bits, question.errors_per_bit, random):
        index, sector = divmod(bad, sectors)
        faults.append(LatentError(survivors[index], sector))
    return faults


def _bad_sectors(sectors: int, sector_bits: int, rate: float, random: Generator) -> Iterator[int]:
    """Skip from one bad bit to the next. The run of good bits between them is geometric."""
    if not rate:
        return
    hazard = -math.log1p(-rate)
    sector = 0
    while (good_bits := random.standard_exponential() / hazard) < (sectors - sector) * sector_bits:
        sector += int(good_bits) // sector_bits
        yield sector
        sector += 1
