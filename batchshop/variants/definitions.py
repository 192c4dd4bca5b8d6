"""The rows that give the shared names their meaning, from what every model of a shop has.

A model supplies `start`, `end`, `done`, `on`, `leads`, `joins`, `terms` and the `normal_length`
of a run. The rest is defined here, once for both solvers, and only as far as it is used.
"""

import math
from collections.abc import Iterator
from itertools import combinations

from batchshop.instances.errors import InputError
from batchshop.instances.general import General
from batchshop.schedules.checker.rules import differ
from batchshop.solvers.backends.disjunctive import Column, Label, Row, Terms
from batchshop.solvers.search.threads import checkpoint
from batchshop.variants.host import Host, Task
from batchshop.variants.statement import Statement

_MOST_ORDERED = 60  # positions; the cuts between them only help a proof

_DOCS = {
    "normal_length": r"The length that the plain shop gives task i's run. $P_i$",
    "same_run": r"Tasks i and k share a run. $g_{ik}$",
    "precedes": r"They share a machine, and i's run is the earlier. $q_{ik}$",
    "position": r"The number of task i's run on its machine. $\pi_i$",
    "counts_for": r"Task k leads a run that precedes i's. $c_{ki}$",
    "related_once": r"Two tasks are related in one way at most. $q_{ik} + q_{ki} + g_{ik} \le 1$",
    "related_on_one_machine": r"""They are related if they share a machine.
        $q_{ik} + q_{ki} + g_{ik} \ge x_{im} + x_{km} - 1$""",
    "unrelated_apart": r"Or else not. $q_{ik} + q_{ki} + g_{ik} \le 1 - x_{im} + x_{km}$",
    "earlier_run": r"The earlier run ends first. $q_{ik} = 1 \Rightarrow E_i \le S_k$",
    "shared_run": r"A run has one start and one end. $g_{ik} = 1 \Rightarrow S_i = S_k, E_i = E_k$",
    "guest_shares_run": r"""A task shares the run of a leader if it joins that.
        $g_{il} + y_l - 1 \le \sum_m z_{ilm} \le g_{il}$""",
    "leader_counts": r"Each earlier run counts once. $c_{ki} = q_{ki} \wedge y_k$",
    "runs_before": r"A position counts the earlier runs. $\pi_i = 1 + \sum_k c_{ki}$",
    "later_position": r"A cut: positions rise. $q_{ik} = 1 \Rightarrow \pi_k \ge \pi_i + 1$",
    "same_position": r"A cut: a run has one position. $g_{ik} = 1 \Rightarrow \pi_i = \pi_k$",
}


class Definitions:
    """A statement's program, with the rows that define the shared names in it."""

    def __init__(self, host: Host, statement: Statement, terms: list[str]) -> None:
        self.host, self.program = host, statement.program.copy()
        self.shared, self._taken = dict(statement.shared), set(statement.owners)
        self._related: set[frozenset[object]] = set()
        self._placed: dict[object, int] = {}
        self.program.docs = _DOCS | self.program.docs
        for name in terms:
            self.column("terms", name)
        for (name, index), column in list(self.shared.items()):
            checkpoint()
            tasks = [host.tasks.get(index[k : k + 2]) for k in (0, 2)]  # type: ignore[arg-type]
            first, second = tasks
            if first and second:
                self._relate(first, second)
            elif first and name == "position":
                self.position(first)
            elif first and name == "normal_length" and host.has_zero_times:
                raise InputError("normal_length is not available in a shop with a time of 0")
            elif first:
                self._settle_history(first, name, index, column)
        if host.free_lengths and Label("terms", ("oven_time",)) in self.shared:
            self._add_up_oven_time()
        if "length" in host.waived and isinstance(host.plain, General):
            self._keep_max_times(host.plain)
        if not isinstance(host.plain, General):
            from batchshop.variants.papers import add_paper_rules

            add_paper_rules(self)
        self._order_positions()

    def column(self, name: str, *index: object) -> int:
        """Returns a shared column, which is added if it is new."""
        label = Label(name, index)
        if label not in self.shared:
            is_flag = name not in ("start", "end", "done", "terms", "position")
            whole = is_flag or name == "position"
            self.shared[label] = self.program.add(
                Column(label, 0.0, 1.0 if is_flag else math.inf, whole)
            )
            if task := self.host.tasks.get(index[:2]):  # type: ignore[arg-type]
                self._settle_history(task, name, index, self.shared[label])
        return self.shared[label]

    def own(self, name: str, *index: object, flag: bool = False) -> int:
        """Adds a column that only these rows use."""
        column = Column(self._label(name, index), 0.0, 1.0 if flag else math.inf, flag)
        return self.program.add(column)

    def row(
        self,
        name: str,
        index: tuple[object, ...],
        terms: Terms,
        lower: float = -math.inf,
        upper: float = math.inf,
        when: tuple[int, ...] = (),
    ) -> None:
        """Adds a row."""
        self.program.rows.append(Row(self._label(name, index), terms, lower, upper, when))

    def length(self, task: Task) -> dict[int, float]:
        """Returns the time from a task's start to its end."""
        return {self.column("end", *task.key): 1.0, self.column("start", *task.key): -1.0}

    def same_run(self, a: Task, b: Task) -> int:
        """Returns the column that says whether two tasks share a run."""
        self._relate(a, b)
        return self._same_run(a, b)

    def position(self, task: Task) -> int:
        """Returns the column of a task's position: 1, and 1 for each earlier run on its machine."""
        if task.key not in self._placed:
            column = self._placed[task.key] = self.column("position", *task.key)
            earlier = [self._counts_for(other, task) for other in self._rivals(task)]
            self._limit(column, 1, len(earlier) + 1)
            self.row("runs_before", task.key, {column: 1.0} | dict.fromkeys(earlier, -1.0), 1, 1)
        return self._placed[task.key]

    def _label(self, name: str, index: tuple[object, ...]) -> Label:
        return Label(f"{name}_" if name in self._taken else name, index)

    def _limit(self, column: int, lower: float, upper: float) -> None:
        columns = self.program.columns
        columns[column] = columns[column]._replace(lower=float(lower), upper=float(upper))

    def _fix(self, column: int, value: float) -> None:
        self._limit(column, value, value)

    def _settle_history(
        self, task: Task, name: str, index: tuple[object, ...], column: int
    ) -> None:
        """Fixes a column of a task that has happened, since no model has variables for it."""
        if (past := task.history) is None:
            return
        if name in ("start", "end"):
            self._fix(column, past.start if name == "start" else past.end or 0.0)
        elif name == "normal_length":
            self._fix(column, (past.end or 0.0) - past.start)
        elif name == "on":
            self._fix(column, index[2] == past.machine)
        elif name == "leads":
            mates = (other.key for other in self._rivals(task) if _shared_a_run(task, other))
            self._fix(column, all(task.key < key for key in mates))

    def _rivals(self, task: Task) -> Iterator[Task]:
        """Yields the other tasks that can be on the same machine."""
        for other in self.host.tasks.values():
            if other is not task and _common_machines(task, other):
                yield other

    def _same_run(self, a: Task, b: Task) -> int:
        first, second = sorted((a.key, b.key))
        return self.column("same_run", *first, *second)

    def _relate(self, a: Task, b: Task) -> None:
        """Defines `precedes` both ways and `same_run` for two tasks."""
        if (pair := frozenset((a.key, b.key))) in self._related:
            return
        checkpoint()
        self._related.add(pair)
        a_first = self.column("precedes", *a.key, *b.key)
        b_first = self.column("precedes", *b.key, *a.key)
        together = self._same_run(a, b)
        common = [] if a is b else _common_machines(a, b)
        if not common or (a.history and b.history):
            as_one = a is b or _shared_a_run(a, b)
            self._fix(together, as_one)
            self._fix(a_first, bool(common) and not as_one and _began(a) < _began(b))
            self._fix(b_first, bool(common) and not as_one and _began(b) < _began(a))
            return
        self._share_machines(a, b, dict.fromkeys((a_first, b_first, together), 1.0), common)
        for first, second, column in (a, b, a_first), (b, a, b_first):
            if second.history:
                self._fix(column, 0)
            elif not first.history:
                gap = {self.column("start", *second.key): 1.0, self.column("end", *first.key): -1.0}
                self.row("earlier_run", (*first.key, *second.key), gap, 0, when=(column,))
        if a.stage.kind == "oven" and a.family == b.family and not (a.history or b.history):
            self._share_runs(a, b, together)
        else:
            self._fix(together, 0)

    def _share_machines(self, a: Task, b: Task, ways: dict[int, float], common: list[str]) -> None:
        index = *a.key, *b.key
        if len(_machines(a)) == len(_machines(b)) == 1:
            self.row("related_once", index, ways, 1, 1)
            return
        self.row("related_once", index, ways, upper=1)
        for machine in _machines(a):
            on_a = self.column("on", *a.key, machine)
            if machine in common:
                on_b = self.column("on", *b.key, machine)
                both = ways | {on_a: -1.0, on_b: -1.0}
                self.row("related_on_one_machine", (*index, machine), both, lower=-1)
            only_a = ways | {on_a: 1.0} | ({on_b: -1.0} if machine in common else {})
            self.row("unrelated_apart", (*index, machine), only_a, upper=1)

    def _share_runs(self, a: Task, b: Task, together: int) -> None:
        index = *a.key, *b.key
        for time in "start", "end":
            apart = {self.column(time, *a.key): 1.0, self.column(time, *b.key): -1.0}
            self.row("shared_run", (*index, time), apart, 0, 0, (together,))
        guests = [(self.column("joins", *x.key, *y.key), y) for x, y in ((a, b), (b, a))]
        either = {joins: -1.0 for joins, _ in guests}
        self.row("guest_shares_run", index, either | {together: 1.0}, lower=0)
        for joins, leader in guests:
            terms = {together: 1.0, self.column("leads", *leader.key): 1.0, joins: -1.0}
            self.row("guest_shares_run", (*index, *leader.key), terms, upper=1)

    def _counts_for(self, other: Task, task: Task) -> int:
        """Returns the column that is 1 for exactly one task of each run before the task's."""
        self._relate(other, task)
        index = *other.key, *task.key
        earlier = self.column("precedes", *index)
        if task.stage.kind != "oven":
            return earlier
        counts, leads = self.own("counts_for", *index, flag=True), self.column("leads", *other.key)
        self.row("leader_counts", (*index, 1), {earlier: 1.0, leads: 1.0}, lower=2, when=(counts,))
        self.row("leader_counts", (*index, 2), {earlier: 1.0, leads: 1.0, counts: -1.0}, upper=1)
        return counts

    def _order_positions(self) -> None:
        """Adds what the counts imply for two positions, which a solver would be slow to see."""
        placed = [task for task in self.host.tasks.values() if task.key in self._placed]
        for a, b in combinations(placed if len(placed) <= _MOST_ORDERED else (), 2):
            if _common_machines(a, b) and not (a.history or b.history):
                for x, y in (a, b), (b, a):
                    index, rise = (*x.key, *y.key), {self._placed[y.key]: 1.0}
                    rise[self._placed[x.key]] = -1.0
                    self.row(
                        "later_position", index, rise, 1, when=(self.column("precedes", *index),)
                    )
                if a.stage.kind == "oven":
                    self.row("same_position", index, rise, 0, 0, (self._same_run(a, b),))

    def _add_up_oven_time(self) -> None:
        """Defines the ovens' working time where a run's length is not known from its leader."""
        total = {self.shared.pop(Label("terms", ("oven_time",))): -1.0}
        for task in self.host.tasks.values():
            if task.stage.kind == "oven" and not task.history:
                busy = self.own("run_length", *task.key)
                leads, joins = (
                    self.own(way, *task.key, flag=True) for way in ("is_host", "is_guest")
                )
                total[busy] = 1.0
                self.row("host_or_guest", (*task.key, 1), {leads: 1.0, joins: 1.0}, 1, 1)
                as_leader = {leads: 1.0, self.column("leads", *task.key): -1.0}
                self.row("host_or_guest", (*task.key, 2), as_leader, 0, 0)
                spare = self.length(task) | {busy: -1.0}
                self.row("length_of_run", (*task.key, 1), spare, lower=0)
                self.row("length_of_run", (*task.key, 2), spare, upper=0, when=(leads,))
                self.row("length_of_run", (*task.key, 3), {busy: 1.0}, upper=0, when=(joins,))
        self.row("oven_time", (), total, 0, 0)

    def _keep_max_times(self, plain: General) -> None:
        jobs = {job.id: job for job in plain.jobs}
        for task in self.host.tasks.values():
            most = jobs[task.job.id].steps[task.key[1] - 1].max_time
            if most is not None and task.stage.kind == "oven" and not task.history:
                self.row("max_time", task.key, self.length(task), upper=most)


def _machines(task: Task) -> tuple[str, ...]:
    return (task.history.machine,) if task.history else task.machines


def _common_machines(a: Task, b: Task) -> list[str]:
    return [each for each in _machines(a) if each in _machines(b)] if a.stage is b.stage else []


def _began(task: Task) -> tuple[float, object]:
    return task.history.start if task.history else math.inf, task.key


def _shared_a_run(a: Task, b: Task) -> bool:
    """Returns whether two tasks of the history began and ended together on one machine."""
    if not (a.history and b.history and _common_machines(a, b)):
        return False
    return not (
        differ(a.history.start, b.history.start) or differ(a.history.end or 0, b.history.end or 0)
    )
