"""From a shop's resources to their arrays, less what its history still takes."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate

import numpy as np

from batchshop.instances.general.arrays import Amounts, Holds, Needs, Resources, Tasks
from batchshop.instances.general.instance import General
from batchshop.instances.general.parts import Equipped, Job
from batchshop.instances.general.rows import Rows
from batchshop.instances.general.ticks import Ruler, digits_for
from batchshop.instances.general.values import changes_of
from batchshop.instances.grid import Ints

_DIGITS = 9  # significant ones, where amounts lie on no grid
_PLENTY = 2**45


class ResourceTabulator:
    def __init__(
        self, instance: General, machines: Sequence[Equipped], rows: Rows, clock: Ruler
    ) -> None:
        self._instance, self._machines, self._rows, self._clock = instance, machines, rows, clock
        self._number = {each.id: number for number, each in enumerate(instance.resources or ())}
        takers = [taken for each in machines for taken in (each.needs, each.setup_needs)]
        if self._number:
            takers += [step.holds for job in instance.jobs for step in job.steps]
        taken = [amount for each in takers if each for amount in each.values() if amount]
        self._scarce = self._that_can_bind() if self._number else set()
        self._ruler = Ruler.fitting(taken, digits_for(max(taken, default=1), _DIGITS))
        self._ticks = dict(zip(taken, self._ruler.down(taken).tolist(), strict=True))

    def resources(self, tasks: Tasks) -> Resources:
        needs = [
            [(r, run.get(r, 0), setup.get(r, 0)) for r in sorted(run | setup)]
            for run, setup in (map(self._taken, (m.needs, m.setup_needs)) for m in self._machines)
        ]
        return Resources(self._amounts(), Needs._make(_ranges(needs, 3)), self._holds(tasks))

    def _that_can_bind(self) -> set[str]:
        """The others suffice even if every machine and every piece takes its most at once."""
        most = defaultdict[str, float](float)
        takers = [(1, (each.needs, each.setup_needs)) for each in self._machines]
        for count, takings in [
            *takers,
            *((j.count, [s.holds for s in j.steps]) for j in self._instance.jobs),
        ]:
            given = [each for each in takings if each]
            for name in {name for each in given for name in each}:
                most[name] += count * max(each.get(name, 0.0) for each in given)
        least = {
            r.id: min(a for _, a in changes_of(r.amount)) for r in self._instance.resources or ()
        }
        return {name for name, amount in most.items() if amount > least[name]}

    def _taken(self, amounts: Mapping[str, float] | None) -> dict[int, int]:
        return {
            self._number[name]: self._ticks[each]
            for name, each in (amounts or {}).items()
            if each and name in self._scarce
        }

    def _kept(self, job: Job, step: int) -> dict[int, int]:
        """Returns the amounts that one piece keeps on its way to that step."""
        if not 0 < step < len(job.steps):
            return {}
        before, own = self._taken(job.steps[step - 1].holds), self._taken(job.steps[step].holds)
        return {resource: min(amount, before.get(resource, 0)) for resource, amount in own.items()}

    def _holds(self, tasks: Tasks) -> Holds:
        if not self._scarce:
            return Holds(np.zeros(len(tasks.job) + 1, np.int64), *np.zeros((4, 0), np.int64))
        number, stages = self._rows.numbers(), self._instance.stages
        following = (self._rows.next_task(past) for past in self._rows.history)
        arrivals = Counter(
            int(number[t]) for t in following if t is not None and number[t + 1] > number[t]
        )
        entries = []
        for task, (at, step, stage) in enumerate(
            np.stack([tasks.job, tasks.step, tasks.stage], 1).tolist()
        ):
            job = self._instance.jobs[at]
            pieces, kept = job.count if stages[stage].kind == "lot" else 1, self._kept(job, step)
            first, last = tasks.before[task]
            each_link = pieces if first < last and stages[tasks.stage[first]].kind == "lot" else 1
            entries.append(
                [
                    (
                        r,
                        pieces * amount,
                        each_link * kept.get(r, 0),
                        arrivals[task] * kept.get(r, 0),
                    )
                    for r, amount in sorted(self._taken(job.steps[step].holds).items())
                ]
            )
        return Holds._make(_ranges(entries, 4))

    def _amounts(self) -> Amounts:
        """Every use is a whole number of ticks, so an amount can be rounded down."""
        now = int(self._clock.down(self._instance.now or 0.0))
        busy = defaultdict[int, list[tuple[int, int]]](list)
        for end, taken in self._still_taken():
            for resource, amount in taken.items():
                busy[resource].append((end, amount))
        entries = []
        for resource, given in enumerate(self._instance.resources or ()):
            since, value = np.array(changes_of(given.amount)).T
            since, value = self._clock.down(since), self._ruler.down(value).clip(max=_PLENTY)
            ends, used = np.array(sorted(busy[resource]), np.int64).reshape(-1, 2).T
            moments = np.unique(np.concatenate([since, ends]).clip(min=now))
            left = np.append(used[::-1].cumsum()[::-1], 0)[np.searchsorted(ends, moments, "right")]
            free = value[np.searchsorted(since, moments, "right") - 1] - left
            entries.append(list(zip(moments.tolist(), free.tolist(), strict=True)))
        return Amounts._make(_ranges(entries, 2))

    def _still_taken(self) -> Iterator[tuple[int, dict[int, int]]]:
        """Yields until when history takes resources, and how much of each.

        What a piece keeps for its next step counts as that step's.
        """
        ends = self._clock.down([past.end for past in self._rows.history]).tolist()
        runs: dict[int, int] = {}  # only a machine's last one can be under way
        for past, end in zip(self._rows.history, ends, strict=True):
            runs[past.at.machine], kept = end, self._kept(past.job, past.row.step)
            yield (
                end,
                {r: amount - kept.get(r, 0) for r, amount in self._taken(past.step.holds).items()},
            )
        yield from ((end, self._taken(self._machines[m].needs)) for m, end in runs.items())


def _ranges(entries: Sequence[Iterable[tuple[int, ...]]], width: int) -> list[Ints]:
    """Returns where each owner's entries begin, with one more, and then their columns."""
    lists = [list(own) for own in entries]
    first = np.array([0, *accumulate(map(len, lists))], np.int64)
    table = np.array([entry for own in lists for entry in own], np.int64).reshape(-1, width)
    return [first, *table.T.copy()]
