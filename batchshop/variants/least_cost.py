"""A lower bound on the variants' cost, which the plain shop's bounds are added to."""

import math

from batchshop.solvers.backends.disjunctive import Column, Label, Row
from batchshop.solvers.backends.trust import Scaled
from batchshop.solvers.search import Search
from batchshop.variants.host import Host
from batchshop.variants.statement import Statement

_NOISE = 1e-9  # of an LP's optimum


def least_cost(host: Host, statement: Statement) -> float:
    """Returns the least cost by the variables' own limits, or else by an LP with the routes.

    The LP has the rows that always hold. So a cost on the waits between steps is seen to be 0 or
    more, although it rewards each end for being late.
    """
    program = statement.program.copy()
    if host.general.history:  # which may lie before time 0
        for label, number in statement.shared.items():
            if not program.columns[number].integer:
                program.columns[number] = Column(label, -math.inf)
    terms, constant = program.objective
    columns = program.columns
    ends = (f * (columns[k].lower if f > 0 else columns[k].upper) for k, f in terms.items())
    if (least := constant + math.fsum(ends)) >= 0:
        return least
    times = dict(statement.shared)

    def in_order(earlier: Label, later: Label) -> None:
        for label in earlier, later:
            if label not in times:
                times[label] = program.add(Column(label, -math.inf))
        program.rows.append(Row(later, {times[later]: 1.0, times[earlier]: -1.0}, lower=0))

    for (piece, step), task in host.task_of.items():
        start, end = Label("start", task.key), Label("end", task.key)
        following = host.task_of.get((piece, step + 1))
        in_order(start, end)
        if not (following and following.history):
            in_order(
                end, Label("start", following.key) if following else Label("done", (task.job.id,))
            )
    for job in host.general.jobs:
        in_order(Label("done", (job.id,)), Label("terms", ("makespan",)))
        if job.count == 1:
            in_order(Label("done", (job.id,)), Label("end", (job.id, len(job.steps))))
    from batchshop.solvers.backends.highs import solve_lp

    matrix = program.matrix([row for row in program.rows if not row.when])
    solved = solve_lp(Scaled(matrix, None), Search(float))
    if solved is None:
        return least
    return 0.0 if abs(solved[0]) < _NOISE else solved[0] - _NOISE * abs(solved[0])
