"""How far up a ladder each method's proofs reach.

A *ladder* is a suite of shops at rising sizes, and a *rung* is one shop at one size. The runner,
the table and the picture all judge by this, so it stands in the earliest of their folders.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from statistics import geometric_mean
from typing import NamedTuple, Self

from batchshop.instances.fields import Document
from batchshop.plots.standings import PROVEN


class Rung(NamedTuple):
    """An instance's place on a ladder. A run carries this along."""

    shop: str
    notation: str  # the shop's, in three fields
    size: int
    sizes: Sequence[int]  # all that the shop has, rising
    instances: int  # of this shop and size

    @classmethod
    def of(cls, run: Document) -> Self:
        """Returns the rung of a run on a ladder."""
        return cls(**run["rung"])


class Tally(NamedTuple):
    """A method's runs on one rung, which it passes if more than half of them are proofs."""

    planned: int
    proofs: int
    misses: int

    @classmethod
    def of(cls, runs: Collection[Document], planned: int) -> Self:
        """Returns the tally of the runs done so far. A proof that overran is a miss."""
        proofs = sum(run["status"] in PROVEN and "overran" not in run for run in runs)
        return cls(max(planned, len(runs)), proofs, len(runs) - proofs)

    @property
    def is_passed(self) -> bool:
        """Whether the proofs are a majority already."""
        return 2 * self.proofs > self.planned

    @property
    def is_failed(self) -> bool:
        """Whether the proofs can no longer be a majority."""
        return 2 * self.misses >= self.planned

    @property
    def runs_needed(self) -> int:
        """The fewest further runs that could decide the rung."""
        majority = self.planned // 2 + 1
        to_pass, to_fail = majority - self.proofs, self.planned - majority + 1 - self.misses
        return max(min(to_pass, to_fail), 0)


class Reach(NamedTuple):
    """What the runs say of the last size that a method passes before the first that it fails."""

    passed: int | None = None  # the largest size that it has passed below `failed`
    failed: int | None = None  # the smallest size that it has failed
    is_exact: bool = False  # whether it has passed a size, and failed the next if there is one

    def __str__(self) -> str:
        if self.passed is None:
            return "-" if self.failed is None else f"<{self.failed}"
        return str(self.passed) if self.is_exact else f"{self.passed}+"


class Reaches:
    """Each method's reach on each shop, by the runs that are on a ladder."""

    def __init__(self, runs: Iterable[Document]) -> None:
        self.notations: dict[str, str] = {}  # by shop
        self._climbs: dict[tuple[str, str], list[Document]] = defaultdict(list)
        for run in runs:
            if "rung" in run:
                rung = Rung.of(run)
                self.notations[rung.shop] = rung.notation
                self._climbs[run["method"], rung.shop].append(run)
        self.methods = list(dict.fromkeys(method for method, _ in self._climbs))

    def of(self, method: str, shop: str) -> Reach:
        """Returns a method's reach on a shop."""
        runs = self._climbs.get((method, shop), [])
        tallies = _tallies(runs)
        failed = min((size for size, own in tallies.items() if own.is_failed), default=None)
        below = (size for size in tallies if failed is None or size < failed)
        passed = max((size for size in below if tallies[size].is_passed), default=None)
        if passed is None:
            return Reach(None, failed)
        larger = (size for run in runs for size in Rung.of(run).sizes if size > passed)
        return Reach(passed, failed, is_exact=min(larger, default=None) == failed)

    def geometric_mean(self, method: str) -> str:
        """Returns the mean of a method's reaches as text, marked like them if it is a bound."""
        reaches = [self.of(method, shop) for shop in self.notations]
        passed = [each.passed for each in reaches if each.passed]
        if len(passed) == len(reaches):
            mark = "" if all(each.is_exact for each in reaches) else "+"
            return f"{geometric_mean(passed):.1f}{mark}"
        limits = [each.passed if each.is_exact else each.failed for each in reaches]
        return f"<{geometric_mean(filter(None, limits)):.1f}" if all(limits) else "-"

    def least(self, method: str) -> Reach:
        """Returns what the runs say of a method's least reach on any shop."""
        reaches = [self.of(method, shop) for shop in self.notations]
        failed = min((each.failed for each in reaches if each.failed), default=None)
        passed = min(each.passed or 0 for each in reaches)
        if not passed:
            return Reach(None, failed)
        return Reach(passed, failed, any(r.is_exact and r.passed == passed for r in reaches))


def _tallies(runs: Sequence[Document]) -> dict[int, Tally]:
    """Returns one climb's tally at each size. A run that a joined file repeats counts once."""
    seeds = len({run["seed"] for run in runs})
    by_size: dict[int, dict[tuple[str, int], Document]] = defaultdict(dict)
    for run in runs:
        by_size[Rung.of(run).size][run["instance"], run["seed"]] = run
    return {
        size: Tally.of(own.values(), seeds * max(Rung.of(run).instances for run in own.values()))
        for size, own in by_size.items()
    }
