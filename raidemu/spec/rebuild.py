"""The question about one rebuild."""

from dataclasses import dataclass
from typing import Self, Unpack

from raidemu.spec.geometry import Geometry, GeometryOptions, parse_geometry
from raidemu.units import parse_error_rate, whole_number


@dataclass(frozen=True)
class RebuildQuestion:
    """Does a rebuild lose data, if `failed` random disks are down and each bit read may be bad?"""

    geometry: Geometry
    errors_per_bit: float
    failed: int

    @classmethod
    def parse(cls, ure: float | str, failed: int = 1, **options: Unpack[GeometryOptions]) -> Self:
        geometry = parse_geometry(**options)
        failed = whole_number(failed, "the number of failed disks", 1, geometry.disks)
        return cls(geometry, parse_error_rate(ure), failed)
