"""One measurement, set beside its model."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Unpack, cast, get_args

from raidemu.array.sweep import Progress
from raidemu.errors import NoModelError
from raidemu.experiments.estimate import Tally
from raidemu.experiments.rebuild import run_trials
from raidemu.experiments.replay import StoreKind
from raidemu.experiments.workers import Workers
from raidemu.models import rebuild as rebuild_model
from raidemu.spec import GeometryOptions, RebuildQuestion, choose
from raidemu.units import parse_confidence, seed_or_random, whole_number
from raidemu.validation.verdict import Verdict, judge

DEFAULT_TRIALS = 2000
MAX_TRIALS = 10**12


@dataclass(frozen=True)
class Measurement:
    """With no loss seen, `loss_probability` is the top of the interval, and `is_upper_bound`."""

    inputs: RebuildQuestion
    seed: int
    store: StoreKind
    trials: int
    replayed: int  # trials that were played on bytes
    losses: int
    loss_probability: float
    is_upper_bound: bool
    interval: tuple[float, float]
    confidence: float
    model: str | None
    predicted: float | None
    verdict: Verdict


def measure_rebuild(
    *,
    ure: float | str,
    failed: int = 1,
    trials: int | None = None,
    confidence: float | str = 0.95,
    seed: int | None = None,
    store: str = "memory",
    jobs: int | None = 1,
    progress: Progress | None = None,
    **geometry: Unpack[GeometryOptions],
) -> Measurement:
    """Rebuild `trials` arrays with `failed` disks down and `ure` errors per bit, and count losses.

    `jobs=None` uses every core. The result depends on `seed`, and not on `jobs` or `store`.
    """
    question = RebuildQuestion.parse(ure, failed, **geometry)
    trials = DEFAULT_TRIALS if trials is None else whole_number(trials, "trials", 1, MAX_TRIALS)
    level = parse_confidence(confidence)
    kind = cast(StoreKind, choose(store, get_args(StoreKind), "store"))
    seed = seed_or_random(seed)
    with Workers(jobs) as workers:
        tally = run_trials(question, trials, seed, kind, workers, progress)
    return compare(question, seed, kind, tally, level)


def compare(
    question: RebuildQuestion,
    seed: int,
    store: StoreKind,
    tally: Tally,
    confidence: float,
    checks: int = 1,
) -> Measurement:
    prediction = None
    with suppress(NoModelError):
        prediction = rebuild_model.predict(question)
    interval = tally.interval(confidence)
    return Measurement(
        inputs=question,
        seed=seed,
        store=store,
        trials=tally.trials,
        replayed=tally.trials,
        losses=tally.losses,
        loss_probability=tally.losses / tally.trials or interval[1],
        is_upper_bound=not tally.losses,
        interval=interval,
        confidence=confidence,
        model=prediction.model if prediction else None,
        predicted=prediction.loss_probability if prediction else None,
        verdict=judge(tally, prediction, checks),
    )
