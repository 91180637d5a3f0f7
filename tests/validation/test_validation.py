from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from raidemu import kernels, measure_rebuild, validate
from raidemu.experiments.estimate import Tally
from raidemu.models import rebuild as model
from raidemu.validation.studies import STUDIES
from raidemu.validation.verdict import FALSE_ALARM_RATE, judge

CASES = [case for cases in STUDIES.values() for case in cases]


@pytest.fixture
def hughes_case_only(monkeypatch):
    monkeypatch.setitem(STUDIES, "single-parity", STUDIES["single-parity"][:1])
    return "validate", "single-parity", "--seed", 1, "--jobs", 1, "--json"


def test_a_correct_build_passes(cli, hughes_case_only):
    finished = cli(*hughes_case_only)
    [check] = finished.json["checks"]
    assert (finished.status, check["verdict"], check["printed"]) == (0, "agrees", 0.26)
    assert check["interval"][0] < check["measured"] < check["interval"][1]


@pytest.mark.parametrize("factor", [0.8, 1.2])
def test_a_model_that_is_off_by_a_fifth_fails(cli, hughes_case_only, monkeypatch, factor):
    predict = model.predict

    def wrong(question):
        right = predict(question)
        return replace(right, loss_probability=factor * right.loss_probability)

    monkeypatch.setattr(model, "predict", wrong)
    finished = cli(*hughes_case_only)
    assert (finished.status, finished.json["checks"][0]["verdict"]) == (1, "differs")


def test_a_kernel_that_gets_one_bit_wrong_fails_every_check(cli, monkeypatch):
    execute = kernels.execute

    def corrupted(program, cells, start, stop):
        execute(program, cells, start, stop)
        cells[program.targets[-1], start] |= 1

    monkeypatch.setattr(kernels, "execute", corrupted)
    finished = cli("validate", "--seed", 1, "--jobs", 1, "--json")
    assert finished.status == 1
    assert len(finished.json["checks"]) == len(CASES)
    for check in finished.json["checks"]:
        assert (check["verdict"], check["measured"]) == ("differs", None)
        assert "wrong" in check["note"]


def test_measure_repeats_a_check(monkeypatch):
    monkeypatch.setitem(
        STUDIES, "in-drive", [replace(it, trials=200) for it in STUDIES["in-drive"]]
    )
    result = validate("in-drive", seed=5)
    assert result.passed
    for check in result.checks:
        options = check.inputs.geometry.options()
        again = measure_rebuild(
            **options, ure=check.inputs.errors_per_bit, trials=200, seed=check.seed
        )
        assert again.loss_probability == check.measured


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_each_case_is_almost_never_failed_by_chance_and_is_large_enough_to_tell(case):
    predicted = model.predict(case.question).loss_probability
    losses = np.arange(
        binom.ppf(1e-12, case.trials, predicted), binom.isf(1e-12, case.trials, predicted)
    )
    chances = binom.pmf(losses, case.trials, predicted)
    verdicts = np.array(
        [judge(Tally(case.trials, int(it)), predicted, len(CASES)) for it in losses]
    )
    assert chances[verdicts == "differs"].sum() < FALSE_ALARM_RATE / len(CASES)
    assert chances[verdicts == "agrees"].sum() > 0.999


@pytest.mark.parametrize(
    "options",
    [
        {"code": "raid10", "disks": 5, "failed": 2, "ure": 1e-6},
        {"code": "raid10", "disks": 4, "ure": 2e-6, "in_drive": 128, "disk_size": "64KiB"},
        {"code": "raid6", "disks": 6, "ure": 2.4e-6, "in_drive": 256, "disk_size": "128KiB"},
        {"code": "raid1", "disks": 3, "ure": 3e-5},
        {"code": "rs", "disks": 7, "parity": 3, "ure": 1.5e-5},
        {"code": "raid5", "disks": 3, "ure": 8e-6, "in_drive": "5:2"},
    ],
    ids=str,
)
def test_other_codes_agree_with_their_models(options):
    sizes = {"disk_size": "16KiB", "sector_size": 512, "chunk": "4KiB"}
    assert measure_rebuild(**sizes | options, trials=1000, seed=1).verdict == "agrees"


def test_no_loss_seen_is_an_upper_bound():
    result = measure_rebuild(code="raid6", disks=6, disk_size="4TB", ure=1e-14, trials=50, seed=1)
    assert (result.losses, result.is_upper_bound, result.verdict) == (0, True, "inconclusive")
    assert result.loss_probability == result.interval[1] == pytest.approx(1 - 0.025 ** (1 / 50))


def test_without_a_model_there_is_still_a_measurement():
    result = measure_rebuild(code="rdp", disks=5, disk_size="256KiB", ure=3e-6, trials=20, seed=1)
    assert (result.predicted, result.verdict, result.replayed) == (None, "no-model", 20)
