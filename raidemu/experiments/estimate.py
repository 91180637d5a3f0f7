"""From a count of losses to a probability."""

from dataclasses import dataclass

from scipy.special import betainccinv, betaincinv


@dataclass(frozen=True)
class Tally:
    trials: int = 0
    losses: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.trials + other.trials, self.losses + other.losses)

    def interval(self, confidence: float) -> tuple[float, float]:
        """The exact (Clopper-Pearson) interval, which covers at least as often as it claims."""
        tail, losses, others = (1 - confidence) / 2, self.losses, self.trials - self.losses
        return (
            float(betaincinv(losses, others + 1, tail)) if losses else 0.0,
            float(betainccinv(losses + 1, others, tail)) if others else 1.0,
        )
