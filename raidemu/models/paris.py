"""RAID-6 with bad sectors and scrubbing, as Pâris et al. 2010 model it.

Their chain is `group.counting_chain` cut short: it counts infected disks as 0, 1 or "2 or more",
and a disk failure never takes it from "2 or more" back to 1.
"""

from raidemu.models.chain import ARRAY_LOST, SECTOR_LOST, Chain, explore
from raidemu.models.group import Group


def seven_state_chain(group: Group) -> Chain:
    """A state is (failed disks, infected disks)."""
    n, fail, infect = group.disks, 1 / group.mttf_hours, 1 / group.latent_hours
    repair, scrub, urgent = 1 / group.repair_hours, group.scrub_rate(0), group.scrub_rate(1)
    rates: dict[tuple[int, int], dict[tuple[int, int] | str, float]] = {
        (0, 0): {(1, 0): n * fail, (0, 1): n * infect},
        (0, 1): {(1, 0): fail, (1, 1): (n - 1) * fail, (0, 2): (n - 1) * infect, (0, 0): scrub},
        (0, 2): {(1, 2): n * fail, (0, 0): scrub},
        (1, 0): {(2, 0): (n - 1) * fail, (1, 1): (n - 1) * infect, (0, 0): repair},
        (1, 1): {
            (2, 0): fail,
            SECTOR_LOST: (n - 2) * fail,
            (1, 2): (n - 2) * infect,
            (0, 1): repair,
            (1, 0): urgent,
        },
        (1, 2): {SECTOR_LOST: (n - 1) * fail, (0, 2): repair, (1, 0): urgent},
        (2, 0): {ARRAY_LOST: (n - 2) * fail, SECTOR_LOST: (n - 2) * infect, (1, 0): 2 * repair},
    }
    return explore(
        (0, 0),
        lambda state: rates[state].items(),
        period_hours=group.period_hours,
        jump=group.after_even_scrub,
    )


def raid6_hours(group: Group, as_printed: bool = False) -> float:
    """MTTDL with no bad sectors. The paper prints 3(n - 2) where 3n - 2 belongs."""
    n, ratio = group.disks, group.mttf_hours / group.repair_hours
    middle = 3 * (n - 2) if as_printed else 3 * n - 2
    ways = n * (n - 1) * (n - 2)
    return group.mttf_hours * (3 * n * n - 6 * n + 2 + middle * ratio + 2 * ratio**2) / ways


def instant_scrub_hours(group: Group) -> float:
    """The chain's MTTDL as scrubs grow endlessly frequent. It stays below `raid6_hours`."""
    n, mttf = group.disks, group.mttf_hours
    infections = mttf / group.latent_hours  # per disk failure
    extra = mttf * infections * (2 * n - 1 + mttf / group.repair_hours) / (n * (n - 1))
    return (raid6_hours(group) + extra) / (1 + infections)
