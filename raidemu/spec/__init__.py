"""Frozen descriptions of an array and of the questions asked about it.

Models and experiments both start from these, and share nothing else.
"""

from raidemu.spec.geometry import (
    CODES,
    LAYOUTS,
    MAX_CHUNK_BYTES,
    MAX_DISK_BYTES,
    MAX_DISKS,
    MAX_INTERLEAVE,
    SECTOR_SIZES,
    CodeShape,
    Geometry,
    GeometryOptions,
    InDriveParity,
    choose,
    parse_geometry,
    prime_at_least,
)
from raidemu.spec.lifetime import (
    MAX_GROUPS,
    FaultEnvironment,
    LifetimeOptions,
    LifetimeQuestion,
    Policy,
    parse_correlation,
)
from raidemu.spec.rebuild import RebuildQuestion

__all__ = [
    "CODES",
    "LAYOUTS",
    "MAX_CHUNK_BYTES",
    "MAX_DISKS",
    "MAX_DISK_BYTES",
    "MAX_GROUPS",
    "MAX_INTERLEAVE",
    "SECTOR_SIZES",
    "CodeShape",
    "FaultEnvironment",
    "Geometry",
    "GeometryOptions",
    "InDriveParity",
    "LifetimeOptions",
    "LifetimeQuestion",
    "Policy",
    "RebuildQuestion",
    "choose",
    "parse_correlation",
    "parse_geometry",
    "prime_at_least",
]
