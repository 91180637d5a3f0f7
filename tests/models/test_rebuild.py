import math
from fractions import Fraction
from itertools import combinations

import pytest
from scipy.stats import binom

from raidemu import NoModelError
from raidemu.models import predict_rebuild
from raidemu.models.xor_graphs import fatal_sets
from raidemu.spec import CodeShape


def loss(code, disks, size, ure, **options):
    return predict_rebuild(
        code=code, disks=disks, disk_size=size, ure=ure, **options
    ).loss_probability


@pytest.mark.parametrize(
    ("question", "options", "expected"),
    [
        (("raid5", 14, "250GB", 1e-14), {}, "0.2289"),
        (("raid5", 14, "36GB", 1e-15), {}, "0.003737"),
        (("raid5", 14, "250GB", 1e-14), {"sector_size": 512, "in_drive": 7_000_000}, "3.717e-05"),
        (("raid5", 4, "2TB", 1e-14), {}, "0.3812"),
        (("raid5", 4, "2TB", 1e-15), {}, "0.04687"),
        (("raid5", 4, "4TB", 1e-14), {}, "0.6171"),
        (("raid5", 4, "4TiB", 1e-14), {}, "0.652"),
        (("raid1", 2, "3TB", 1e-14), {}, "0.2134"),
        (("raid10", 4, "3TB", 1e-14), {}, "0.2134"),
        (("raid6", 6, "4TB", 1e-14), {}, "1.049e-09"),
        (("raid6", 6, "4TB", 1e-14), {"sector_size": 512}, "1.311e-10"),
        (("hughes", 14, "250GB", 1e-14), {"failed": 2}, "0.2134"),
    ],
)
def test_known_answers(question, options, expected):
    assert f"{loss(*question, **options):.4g}" == expected


@pytest.mark.parametrize("rate", [1e-15, 1e-9, 1e-5, 1e-4])
@pytest.mark.parametrize("failed", [1, 2, 3, 4])
def test_reed_solomon_against_scipy(rate, failed):
    column = binom.sf(4 - failed, 12 - failed, -math.expm1(32768 * math.log1p(-rate)))
    expected = binom.sf(0, 16, column)
    assert loss("rs", 12, "64KiB", rate, parity=4, failed=failed) == pytest.approx(
        expected, 1e-9, 0
    )


@pytest.mark.parametrize("disks", range(4, 10))
@pytest.mark.parametrize("failed", [1, 2, 3])
def test_raid10_without_read_errors_against_counting(disks, failed):
    copies = [{2 * chunk % disks, (2 * chunk + 1) % disks} for chunk in range(disks)]
    fatal = [any(map(set(lost).issuperset, copies)) for lost in combinations(range(disks), failed)]
    assert loss("raid10", disks, "1TB", 0, failed=failed) == pytest.approx(sum(fatal) / len(fatal))


@pytest.mark.parametrize(
    ("code", "disks", "recovered"),
    [
        ("hughes", 5, "15/16"),
        ("hughes", 8, "2773/2800"),
        ("rdp", 5, "71/80"),
        ("rdp", 8, "1915/2016"),
    ],
)
def test_fatal_share_of_pairs_of_bad_cells(code, disks, recovered):
    shape = CodeShape.parse(code, disks)
    pairs = math.comb(disks - 1, 2) * shape.rows**2
    assert fatal_sets(shape).pairs == pytest.approx(pairs * (1 - Fraction(recovered)))


def test_only_a_certainty_is_0_or_1():
    assert loss("raid5", 4, "1TB", 1e-14, failed=2) == 1
    assert loss("raid5", 4, "1TB", 0) == 0
    assert loss("rs", 60, "1TB", 1e-16, parity=50) > 0
    assert loss("raid6", 6, "1TB", 0.5) < 1
    likely = predict_rebuild(code="raid5", disks=2 + 1, disk_size="250TB", ure=1e-14)
    assert likely.loss_probability < 1
    assert likely.survival_probability == pytest.approx(math.exp(-40), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("question", "options"),
    [
        (("hughes", 8, "1GB", 1e-6), {}),
        (("raid6", 8, "1GB", 1e-14), {"in_drive": 4}),
        (("raid10", 5, "1GB", 1e-14), {"in_drive": 1000}),
    ],
)
def test_a_poor_approximation_is_not_offered(question, options):
    with pytest.raises(NoModelError, match="measure"):
        loss(*question, **options)
