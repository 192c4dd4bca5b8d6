"""A flow over families, which counts the setups of untimed runs and keeps them connected."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from batchshop.instances.grid import Floats
from batchshop.solvers.backends.matrix import Matrix

Setup = tuple[int, int]  # a state, and the next
Columns = dict[int, list[int]]  # by state


def add_setup_flow(
    matrix: Matrix, price: Floats, runs: Columns, used: dict[int, int], out: Columns, back: Columns
) -> dict[Setup, int]:
    """Adds the flow to the matrix, and returns the column that counts each setup.

    Trails begin by `out`, and all but one end by `back`. Each run has one setup, and no state is
    left more often than it is reached. A flow along the setups reaches each state that is `used`,
    so no circle of them stands apart.
    """
    states = sorted({*runs, *out, *back})
    out, back = _sums(matrix, out), _sums(matrix, back)
    counts = {
        (state, to): matrix.add_column(price[state, to], upper=len(runs[to]), integer=True)
        for state in states
        for to in runs
    }
    for state in states:
        entries = [counts[other, state] for other in states if state in runs]
        leaves = [counts[state, to] for to in runs] + back.get(state, [])
        matrix.add_row(difference(entries, runs.get(state, [])), 0, 0)
        matrix.add_row(difference(leaves, entries + out.get(state, [])), upper=0)
        matrix.add_row(difference(back.get(state, []), entries), upper=0)
    for goal, demand in used.items():
        flow = {(a, b): matrix.add_column(upper=1) for a, b in counts if a not in (b, goal)}
        for setup, column in flow.items():
            matrix.add_row(difference([column], [counts[setup]]), upper=0)
        for state in states:
            leaves = [column for (a, _), column in flow.items() if a == state]
            entries = [column for (_, b), column in flow.items() if b == state]
            if state == goal:
                leaves.append(demand)
            matrix.add_row(difference(leaves, entries + out.get(state, [])), upper=0)
    return counts


def _sums(matrix: Matrix, columns: Columns) -> Columns:
    """Adds a column for each state that is the sum of its columns."""
    sums = {state: [matrix.add_column(upper=len(own))] for state, own in columns.items()}
    for state, own in columns.items():
        matrix.add_row(difference(sums[state], own), 0, 0)
    return sums


def difference(added: Sequence[int], taken: Sequence[int]) -> list[tuple[int, float]]:
    """Returns a row's entries for one sum of columns less another."""
    factors = Counter(added)
    factors.subtract(taken)
    return [(column, float(factor)) for column, factor in factors.items() if factor]


def trails(setups: Counter[Setup], detours: list[Setup], last: int) -> list[list[int]] | None:
    """Returns the states of each detour's runs, and of the last runs, if they use all setups.

    Detours are kept short, since they have little time.
    """
    found = [_shortest(setups, *detour) for detour in detours] + [[last]]
    for trail in reversed(found):
        for place in reversed(range(len(trail))):
            trail[place : place + 1] = _euler(setups, trail[place])
    return None if setups.total() else [trail[1:] for trail in found]


def _shortest(setups: Counter[Setup], first: int, last: int) -> list[int]:
    """Takes away the setups of a shortest way, and returns its states; only the first if none."""
    ways, seen = [[first]], set[int]()
    for way in ways:
        for (state, to), count in setups.items():
            if count and state == way[-1] and to not in seen:
                if to == last:
                    setups.subtract(pairwise([*way, to]))
                    return [*way, to]
                seen.add(to)
                ways.append([*way, to])
    return [first]


def _euler(setups: Counter[Setup], first: int) -> list[int]:
    """Takes away each setup that can be reached, and returns their trail (Hierholzer, 1873)."""
    stack, trail = [first], []
    while stack:
        if setup := next((s for s, count in setups.items() if count and s[0] == stack[-1]), None):
            setups[setup] -= 1
            stack.append(setup[1])
        else:
            trail.append(stack.pop())
    return trail[::-1]
