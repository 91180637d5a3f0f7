"""The solver, against exact fractions and 150-digit decimals that subtract freely."""

import math
from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest

from raidemu import InputError
from raidemu.models import solve_chain
from raidemu.models.chain import SECTOR_LOST, explore
from raidemu.models.group import Group, counting_chain


def close(value, rel=1e-12):
    return pytest.approx(float(value), rel=rel, abs=0)


def generator(chain, number):
    """Over the working states."""
    rows = chain.rates.items()
    totals = {state: sum(map(number, row.values())) for state, row in rows}
    return np.array(
        [[-totals[a] if a == b else number(row.get(b, 0)) for b in chain.rates] for a, row in rows]
    )


def solved(matrix, right):
    table = np.column_stack((matrix, right))
    for at in range(len(table)):
        table[at] /= table[at, at]
        for other in set(range(len(table))) - {at}:
            table[other] -= table[other, at] * table[at]
    return table[:, -1]


def exact_mean(chain):
    return solved(-generator(chain, Fraction), [Fraction(1)] * len(chain.rates))[0]


def exponential(chain, hours):
    step = generator(chain, Decimal) * Decimal(hours) / 2**100
    total = term = np.eye(len(step), dtype=int).astype(object)
    for order in range(1, 9):
        term = term @ step / order
        total = total + term
    for _ in range(100):
        total = total @ total
    return total


@pytest.fixture(autouse=True)
def _many_digits():
    with localcontext(prec=150):
        yield


STIFF = [
    Group(12, 3, 1e6, 24),
    Group(10, 6, 1e6, 1),
    Group(8, 4, 1e7, 1 / 3600),
    Group(4, 2, 1e5, 1e-3, latent_hours=1e9, scrub_hours=1e-6),
    Group(4, 2, 100, 500, latent_hours=30, scrub_hours=1e4),
]


@pytest.mark.parametrize("group", STIFF)
def test_mean_time_is_exact(group):
    chain = counting_chain(group)
    assert chain.mttdl_hours() == close(exact_mean(chain))


@pytest.mark.parametrize("group", STIFF)
@pytest.mark.parametrize("hours", [1e-3, 43_800, 1e12])
def test_chance_of_loss_is_exact(group, hours):
    chain = counting_chain(group)
    expected = 1 - exponential(chain, hours)[0].sum()
    assert chain.loss_within(hours).probability == close(expected)


def test_those_cases_reach_below_1e_30():
    assert 0 < counting_chain(STIFF[2]).loss_within(43_800).probability < 1e-40


def test_survival_keeps_its_digits_when_loss_is_all_but_certain():
    chain = counting_chain(STIFF[-1])
    survival = exponential(chain, 5000)[0].sum()
    assert survival < 1e-30
    assert math.exp(chain.loss_within(5000).log_absent) == close(survival, 1e-10)


@pytest.mark.parametrize("seed", range(10))
def test_random_chains_with_rates_over_fifteen_decades(seed):
    random = np.random.default_rng(seed)
    rates = 10 ** random.uniform(-12, 3, (5, 6)) * (random.random((5, 6)) < 0.4)
    rates[range(5), range(1, 6)] = 10 ** random.uniform(-12, 0, 5)
    chain = explore(0, lambda state: enumerate(rates[state].tolist()), losses=[5])
    assert chain.mttdl_hours() == close(exact_mean(chain))
    assert chain.loss_within(1e5).probability == close(1 - exponential(chain, 1e5)[0].sum())


def test_even_scrubs():
    chain = counting_chain(Group(4, 2, 1e6, 24, 1e5, scrub_hours=730, even_scrubs=True))
    jump = np.array([[int(chain.jumps[a] == b) for b in chain.rates] for a in chain.rates])
    within = exponential(chain, 730)
    period = within @ jump
    survival = (period @ period @ period @ exponential(chain, 100))[0].sum()
    assert chain.loss_within(3 * 730 + 100).probability == close(1 - survival)
    working_hours = solved(-generator(chain, Decimal), 1 - within.sum(axis=1))
    mean = solved(np.eye(len(period), dtype=int) - period, working_hours)[0]
    assert chain.mttdl_hours() == close(mean)


@pytest.mark.parametrize("group", [Group(4, 2, 1e6, 24), Group(4, 2, 100), STIFF[2]])
def test_two_copies_last_as_long_as_their_joint_chain(group):
    chain = counting_chain(group)

    def moves(pair):
        for side in (0, 1):
            for target, rate in chain.rates[pair[side]].items():
                yield (
                    (target if target in chain.losses else (*sorted((target, pair[1 - side])),)),
                    rate,
                )

    assert chain.mttdl_hours(copies=2) == close(exact_mean(explore(((0, 0), (0, 0)), moves)), 1e-10)


def test_copies_with_even_scrubs_match_a_plain_integral():
    chain = counting_chain(Group(2, 1, 300, 10, 200, scrub_hours=100, even_scrubs=True))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    mean = sum(
        50 * weight * math.exp(5 * chain.loss_within(start + 50 * (1 + node)).log_absent)
        for start in range(0, 3000, 100)
        for node, weight in zip(nodes, weights, strict=True)
    )
    assert chain.mttdl_hours(copies=5) == close(mean, 1e-3)


def test_causes_add_up():
    chain = counting_chain(Group(6, 2, 1e5, 24, 1e4, 730))
    parts = [chain.loss_within(1e4, cause).probability for cause in chain.losses]
    assert sum(parts) == close(chain.loss_within(1e4).probability)
    clean = counting_chain(replace(STIFF[0], scrub_hours=1))
    assert clean.loss_within(1e4, SECTOR_LOST).probability == 0


def test_any_chain_can_be_solved():
    rates = {"whole": {"degraded": 2e-5}, "degraded": {"whole": 0.1, "lost": 1e-5}}
    solution = solve_chain(rates, start="whole", losses=["lost"], mission="1y")
    assert solution.mttdl_hours == close((3e-5 + 0.1) / 2e-10)
    assert solution.loss_probability == close(8750 / solution.mttdl_hours, 1e-4)


def test_a_loss_that_may_never_come_has_no_mean_time():
    rates = {"start": {"safe": 3.0, "lost": 1.0}, "safe": {}}
    solution = solve_chain(rates, start="start", losses=["lost"])
    assert (solution.mttdl_hours, solution.loss_probability) == (None, close(0.25))
    assert solve_chain(rates, start="safe", losses=["lost"]).loss_probability == 0


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ({"b": {}}, "the start"),
        ({"a": {"typo": 1}}, "neither"),
        ({"a": {"lost": -1}}, "cannot be -1"),
        ({"a": {"lost": math.nan}}, "cannot be nan"),
    ],
)
def test_a_bad_chain_is_refused(rates, message):
    with pytest.raises(InputError, match=message):
        solve_chain(rates, start="a", losses=["lost"])
