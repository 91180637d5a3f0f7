"""The chains that count, against closed forms and against chains that follow each disk."""

import math
from dataclasses import replace
from itertools import product

import pytest

from raidemu.models import paris, predict_lifetime
from raidemu.models.chain import ARRAY_LOST, explore
from raidemu.models.group import Group, counting_chain
from raidemu.models.schulze import Columns, column_chain


def each_disk_chain(group):
    """A disk is clean (.), infected (i) or failed (F)."""

    def checked(disks):
        failed = disks.count("F")
        return ARRAY_LOST if failed + ("i" in disks) > group.parity else disks

    def moves(disks):
        urgent = "F" in disks and group.expedited_hours
        yield disks.replace("i", "."), 1 / (urgent or group.scrub_hours)
        for at, disk in enumerate(disks):
            before, after = disks[:at], disks[at + 1 :]
            if disk == "F":
                mended = f"{before}.{after}"
                healed = mended.replace("i", ".") if group.healing_rebuilds else mended
                yield healed, 1 / group.repair_hours
                continue
            pace = 1 / group.correlation if (before + after).strip(".") else 1
            yield checked(f"{before}F{after}"), pace / group.mttf_hours
            yield checked(f"{before}i{after}"), pace / group.latent_hours

    return explore("." * group.disks, moves)


@pytest.mark.parametrize("parity", range(4))
@pytest.mark.parametrize(
    "change", [{}, {"expedited_hours": 5}, {"correlation": 0.1}, {"healing_rebuilds": True}]
)
def test_counting_disks_loses_nothing(parity, change):
    group = Group(4, parity, 1000, 20, latent_hours=300, scrub_hours=500, **change)
    expected = each_disk_chain(group).mttdl_hours()
    assert counting_chain(group).mttdl_hours() == pytest.approx(expected, rel=1e-11)


def test_counting_columns_loses_nothing():
    array = Columns(3, 3, 1000, 30, column_mttf_hours=700, column_repair_hours=50)
    rates = {"disk": (1 / 1000, 1 / 30), "column": (1 / 700, 1 / 50)}
    parts = [*product(["disk"], range(3), range(3)), *product(["column"], range(3), [None])]

    def moves(down):
        for part in parts:
            after = down ^ {part}
            out = ({at for _, at, group in after if group in (it, None)} for it in range(3))
            yield (ARRAY_LOST if max(map(len, out)) > 1 else after), rates[part[0]][part in down]

    expected = explore(frozenset(), moves).mttdl_hours()
    assert column_chain(array).mttdl_hours() == pytest.approx(expected, rel=1e-11)


def test_the_classic_closed_forms():
    n, fail, repair = 10, 1e-5, 1 / 24
    raid5 = ((2 * n - 1) * fail + repair) / (n * (n - 1) * fail**2)
    assert counting_chain(Group(n, 1, 1e5, 24)).mttdl_hours() == pytest.approx(raid5, rel=1e-12)
    raid6 = Group(n, 2, 1e5, 24)
    assert counting_chain(raid6).mttdl_hours() == pytest.approx(paris.raid6_hours(raid6), rel=1e-12)
    assert paris.raid6_hours(raid6, as_printed=True) == pytest.approx(4836453364.2, rel=1e-10)


PARIS = Group(10, 2, 100_000, 24, latent_hours=677_101)


def test_ceaseless_scrubs_reach_their_limit():
    hours = paris.seven_state_chain(replace(PARIS, scrub_hours=1e-9)).mttdl_hours()
    assert hours == pytest.approx(paris.instant_scrub_hours(PARIS), rel=1e-9)


@pytest.mark.parametrize(("scrub_hours", "gain"), [(730, "0.03"), (8760, "0.6"), (math.inf, "47")])
def test_the_sticky_states_understate_the_mean_time(scrub_hours, gain):
    group = replace(PARIS, scrub_hours=scrub_hours)
    ratio = counting_chain(group).mttdl_hours() / paris.seven_state_chain(group).mttdl_hours()
    assert round(100 * (ratio - 1), len(gain.partition(".")[2])) == float(gain)


@pytest.mark.parametrize("shape", [0.2, 0.7, 1.5, 8])
def test_the_first_of_many_weibull_disks_is_weibull(shape):
    result = predict_lifetime(code="raid0", disks=5, groups=4, failure=f"weibull:{shape},1e5h,100h")
    mean = 100 + 1e5 * 20 ** (-1 / shape) * math.gamma(1 + 1 / shape)
    assert result.mttdl_hours == pytest.approx(mean, rel=1e-10)
    assert result.loss_probability == pytest.approx(-math.expm1(-20 * 0.437**shape), rel=1e-12)


def test_with_no_repair_the_binomial_and_the_chain_agree():
    result = predict_lifetime(code="rs", disks=14, parity=3, groups=50, mttf="1e6h")
    chain = counting_chain(Group(14, 3, 1e6))
    loss = chain.loss_within(43_800).in_any_of(50).probability
    assert result.loss_probability == pytest.approx(loss, rel=1e-11)
    assert result.mttdl_hours == pytest.approx(chain.mttdl_hours(50), rel=1e-10)
