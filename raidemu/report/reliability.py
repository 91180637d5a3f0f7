"""What `predict`, `measure` and `validate` print."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from rich.console import group
from rich.text import Text

from raidemu.models import RebuildPrediction
from raidemu.report.layout import Output, describe, facts, graded, listed, plural, table
from raidemu.spec import RebuildQuestion
from raidemu.units import format_probability

if TYPE_CHECKING:  # these load the emulator, which `predict` has no use for
    from raidemu.validation.measure import Measurement
    from raidemu.validation.run import Check, Validation


@group()
def prediction(result: RebuildPrediction) -> Output:
    yield facts(
        *_question(result.inputs),
        ("Bad sectors", f"{result.expected_bad_sectors:.4g} expected on the surviving disks"),
        ("Model", result.model),
        ("Chance of loss", Text(format_probability(result.loss_probability), "bold")),
        *listed("Assumes", result.assumptions),
    )


@group()
def measurement(result: "Measurement") -> Output:
    low, high = map(format_probability, result.interval)
    confidence = f"{100 * result.confidence:g}%"
    measured = (
        f"{format_probability(result.loss_probability)} ({confidence} interval {low} to {high})"
    )
    if result.is_upper_bound:
        measured = f"below {high} (no loss seen; the top of the {confidence} interval)"
    elif result.losses == result.trials:
        measured = f"above {low} (every trial lost data; the bottom of the {confidence} interval)"
    predicted = "no model fits"
    if result.predicted is not None:
        predicted = f"{format_probability(result.predicted)} ({result.model})"
    verdict = graded(result.verdict)
    if result.verdict == "inconclusive":
        verdict.append(": the interval is too wide to tell; more --trials narrow it", "default")
    where = "in memory" if result.store == "memory" else "on files"
    yield facts(
        *_question(result.inputs),
        ("Trials", f"{result.trials:,} on real bytes {where}; {result.losses:,} lost data"),
        ("Measured", Text(measured, "bold")),
        ("Predicted", predicted),
        ("Verdict", verdict),
        ("Seed", f"{result.seed}"),
    )


@group()
def validation(result: "Validation") -> Output:
    yield Text("Chance that a rebuild loses data\n", "bold")
    interval = f">{100 * result.confidence:g}% interval"
    headings = ["Case", ">Printed", ">Predicted", ">Measured", interval, "Verdict"]
    yield table(headings, map(_row, result.checks))
    yield Text()
    for check in result.checks:
        if check.note:
            yield Text(check.note)
    verdicts = Counter(check.verdict for check in result.checks)
    counts = ", ".join(f"{verdict}: {count}" for verdict, count in verdicts.items())
    rebuilds = sum(check.trials for check in result.checks if check.measured is not None)
    yield Text(
        f"{plural(len(result.checks), 'check')} ({counts}) from {rebuilds:,} rebuilds of real "
        f"bytes. Seed {result.seed}."
    )


def _row(check: "Check") -> tuple[str | Text, ...]:
    printed = "" if check.printed is None else f"{100 * check.printed:g}%"
    values = (
        "" if it is None else format_probability(it) for it in (check.predicted, check.measured)
    )
    interval = (
        "-".join(f"{100 * end:#.3g}" for end in check.interval) + "%" if check.interval else ""
    )
    return check.name, printed, *values, interval, graded(check.verdict)


def _question(question: RebuildQuestion) -> Iterator[tuple[str, str]]:
    yield "Array", describe(question.geometry)
    rate = f"{question.errors_per_bit:g} errors per bit read"
    yield "Faults", f"{plural(question.failed, 'failed disk')}, {rate}"
