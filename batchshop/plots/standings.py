"""What all the runs of an experiment together know of each instance, and how a run measures up.

Tables and pictures both judge by this, so it stands in the earlier of their folders.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple, Self

from batchshop.instances.fields import Document

PROVEN = ("optimal", "infeasible")  # the statuses that are proofs
_SAME = 1e-9  # the noise of summing decimals
_PROOF_TOLERANCE = 1e-6


class Standing(NamedTuple):
    """The best and worst value of any run on an instance, and the best bound of any."""

    best: float | None
    worst: float | None
    bound: float
    proven: bool  # that `best` is the optimum, or that there is no schedule
    contradicted: bool  # one run's schedule refutes another's proof, which then does not count

    @classmethod
    def of(cls, runs: list[Document]) -> Self:
        """Returns the standing that the runs on one instance give it."""
        values = [run["objective"] for run in runs if run["objective"] is not None]
        least = -math.inf if runs[0].get("variants") else 0.0  # a variant's cost may be negative
        bounds = [least if run.get("lower_bound") is None else run["lower_bound"] for run in runs]
        infeasible = any(run.get("status") == "infeasible" for run in runs)
        if not values:
            return cls(None, None, max(bounds), infeasible, False)
        best = min(values)
        if any(map(is_in_doubt, runs)):  # then it is not clear which shop the proofs are of
            return cls(best, max(values), least, False, False)
        limit = best + abs(best) * _PROOF_TOLERANCE
        sound = [bound for bound in bounds if bound <= limit]
        bound = max(sound, default=least)
        claims = (run["objective"] for run in runs if run.get("status") == "optimal")
        proven = not _excess(best, bound) or any(value <= limit for value in claims)
        contradicted = infeasible or len(sound) < len(bounds)
        return cls(best, max(values), best if proven else bound, proven, contradicted)

    def is_hit_by(self, run: Document) -> bool:
        """Whether the run's answer is as good as any."""
        if self.best is None:
            return run.get("status") == "infeasible"
        return self.excess(run) == 0

    def excess(self, run: Document) -> float | None:
        """Above the best value, in the objective's own unit."""
        if run["objective"] is None or self.best is None:
            return None
        return _excess(run["objective"], self.best)

    def rpd(self, run: Document) -> float | None:
        """The relative percentage deviation from the best value, as a fraction."""
        return share_above(run["objective"], self.best)

    def gap(self, run: Document) -> float | None:
        return share_above(run["objective"], self.bound)

    def rdi(self, run: Document) -> float:
        """The relative deviation index: 0 for the best value, and 1 for the worst or no answer."""
        if self.is_hit_by(run):
            return 0.0
        if run["objective"] is None or self.best is None or self.worst is None:
            return 1.0
        return (run["objective"] - self.best) / (self.worst - self.best)


class Standings(dict[str, Standing]):
    """Each instance's standing, by its fingerprint."""

    def __init__(self, runs: Iterable[Document]) -> None:
        by_instance = defaultdict(list)
        for run in runs:
            by_instance[run["fingerprint"]].append(run)
        super().__init__({key: Standing.of(own) for key, own in by_instance.items()})

    def of(self, run: Document) -> Standing:
        return self[run["fingerprint"]]


def is_in_doubt(run: Document) -> bool:
    """Returns whether a run found its variant's rows and checks to disagree."""
    return "variants" in run and any("disagree" in each for each in run.get("warnings", ()))


def share_above(value: float | None, base: float | None) -> float | None:
    """Returns a value's excess as a share of the base's size, or None if there is no such share."""
    if value is None or base is None or base == -math.inf:
        return None
    excess = _excess(value, base)
    return excess and (excess / abs(base) if base else None)


def _excess(value: float, base: float) -> float:
    return 0.0 if math.isclose(value, base, rel_tol=_SAME) else max(value - base, 0.0)
