"""Replicas with visible and latent faults (Baker et al. 2006, equations 8 to 12).

The equations count the first faults of one replica only, so they give about r times the MTTDL of
r replicas. A replica with overlap b behaves as 1/b disks, each mirrored by one disk of the others.
"""

import math
from dataclasses import dataclass

from raidemu.models.group import Group, counting_chain


@dataclass(frozen=True)
class Replicas:
    """Times are means for one whole replica. The paper's symbols are in the comments."""

    visible_hours: float  # MV
    repair_hours: float  # MRV
    latent_hours: float | None = None  # ML
    detection_hours: float | None = None  # MDL; None with no audit
    latent_repair_hours: float = 0.0  # MRL
    correlation: float = 1.0  # alpha
    overlap: float = 1.0  # beta, where either fault is visible
    latent_overlap: float = 0.0  # beta, where both are latent
    replicas: int = 2


def equation(system: Replicas) -> tuple[str, float]:
    """The name of the paper's equation for `system`, and its MTTDL in hours."""
    visible, alpha = 1 / system.visible_hours, system.correlation
    if system.replicas > 2:
        steps = [alpha * system.visible_hours / system.repair_hours] * (system.replicas - 1)
        return "equation 12", system.visible_hours * math.prod(steps)
    latent = 1 / (system.latent_hours or math.inf)
    after_visible = visible * system.repair_hours * system.overlap * (visible + latent) / alpha
    if not latent:
        return "equation 9", 1 / after_visible
    if system.detection_hours is None:
        return "equation 10", 1 / (after_visible + latent)
    window = system.detection_hours + system.latent_repair_hours
    second_faults = system.overlap * visible + system.latent_overlap * latent
    return "equations 8 and 11", 1 / (after_visible + latent * window * second_faults / alpha)


def corrected_unaudited_hours(system: Replicas) -> float:
    """Equation 10 times the first fault, so the paper adds up to min(MV, ML) for the second."""
    return equation(system)[1] + min(system.visible_hours, system.latent_hours or math.inf)


def exact_hours(system: Replicas) -> float:
    """By the chain of each set of mirrored disks, in which latent faults never overlap."""
    sets = 1 / system.overlap
    mirror = Group(
        disks=system.replicas,
        parity=system.replicas - 1,
        mttf_hours=system.visible_hours * sets,
        repair_hours=system.repair_hours,
        latent_hours=(system.latent_hours or math.inf) * sets,
        scrub_hours=(system.detection_hours or math.inf) + system.latent_repair_hours,
        correlation=system.correlation,
    )
    return counting_chain(mirror).mttdl_hours(sets)
