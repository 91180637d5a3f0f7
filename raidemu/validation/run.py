"""Running the studies."""

import zlib
from dataclasses import dataclass

from raidemu.array.sweep import Progress
from raidemu.errors import WrongBytesError
from raidemu.experiments.rebuild import run_trials
from raidemu.experiments.workers import Workers
from raidemu.models import rebuild as rebuild_model
from raidemu.spec import RebuildQuestion, choose
from raidemu.units import seed_or_random
from raidemu.validation.measure import compare
from raidemu.validation.studies import STUDIES, Case
from raidemu.validation.verdict import Verdict

CONFIDENCE = 0.95
_PROGRESS_PER_CASE = 1000


@dataclass(frozen=True)
class Check:
    """`measure_rebuild` repeats it from `inputs`, `trials` and `seed`.

    If a trial returned wrong bytes, nothing is measured, it `differs`, and `note` says where.
    """

    study: str
    name: str
    inputs: RebuildQuestion
    seed: int
    store: str
    trials: int
    printed: float | None
    predicted: float | None
    measured: float | None
    interval: tuple[float, float] | None
    verdict: Verdict
    note: str | None


@dataclass(frozen=True)
class Validation:
    seed: int
    confidence: float
    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        return all(check.verdict != "differs" for check in self.checks)


def validate(
    *studies: str, seed: int | None = None, jobs: int | None = 1, progress: Progress | None = None
) -> Validation:
    """Measure each case of the named studies, or of all, and judge it against its model."""
    names = dict.fromkeys(choose(study, STUDIES, "study") for study in studies or STUDIES)
    cases = [(study, case) for study in names for case in STUDIES[study]]
    seed = seed_or_random(seed)
    checks: list[Check] = []

    def report(done: int, total: int) -> None:
        if progress:
            so_far = int((len(checks) + done / total) * _PROGRESS_PER_CASE)
            progress(so_far, len(cases) * _PROGRESS_PER_CASE)

    with Workers(jobs) as workers:
        for study, case in cases:
            checks.append(_check(study, case, seed, len(cases), workers, report))
    return Validation(seed, CONFIDENCE, tuple(checks))


def _check(
    study: str, case: Case, run_seed: int, checks: int, workers: Workers, progress: Progress
) -> Check:
    # Cases that shared a seed would share their luck, and prove less than they seem to.
    seed = run_seed ^ zlib.crc32(case.name.encode())
    result, note = None, case.note
    try:
        tally = run_trials(case.question, case.trials, seed, case.store, workers, progress)
        result = compare(case.question, seed, case.store, tally, CONFIDENCE, checks)
    except WrongBytesError as error:
        note = f"{case.name}: {error}"
    return Check(
        study=study,
        name=case.name,
        inputs=case.question,
        seed=seed,
        store=case.store,
        trials=case.trials,
        printed=case.printed,
        predicted=rebuild_model.predict(case.question).loss_probability,
        measured=result.loss_probability if result else None,
        interval=result.interval if result else None,
        verdict=result.verdict if result else "differs",
        note=note,
    )
