"""Whether a measurement bears out a prediction."""

from typing import Literal

from raidemu.experiments.estimate import Tally

Verdict = Literal["agrees", "differs", "inconclusive", "no-model"]

# How often a whole run may call a right model wrong. Its checks share this equally.
FALSE_ALARM_RATE = 1e-4
# To agree, the 95% interval's half-width must be within this share of the prediction.
WIDEST_AGREEMENT = 0.25


def judge(tally: Tally, predicted: float | None, checks: int = 1) -> Verdict:
    if predicted is None:
        return "no-model"
    low, high = tally.interval(1 - FALSE_ALARM_RATE / checks)
    if not low <= predicted <= high:
        return "differs"
    low, high = tally.interval(0.95)
    return "agrees" if (high - low) / 2 <= WIDEST_AGREEMENT * predicted else "inconclusive"
