"""Random moves of pieces, runs and whole jobs. A piece's other steps follow where they must."""

from batchshop.heuristics.general.any_shop.state import (
    KEYS_A_TICK,
    TRIAL,
    State,
    open_run,
    place_of,
    shift,
    transfer,
)
from batchshop.heuristics.general.tables import Tables
from batchshop.heuristics.randomness import Stream, below, uniform
from batchshop.instances.general.ticks import NEVER
from batchshop.solvers.compiled import subkernel

_FARTHEST = 60  # runs of its stage that a move passes
_RUNS_TRIED = 4


@subkernel
def propose(tables: Tables, state: State, stream: Stream) -> bool:
    """Changes the trial, unless it returns False."""
    aim, runs = state.aim[0], state.runs[TRIAL]
    troubled = aim.troubled >= 0 and uniform(stream) < 0.4
    task = aim.troubled if troubled else below(stream, len(tables.tasks))
    if troubled and uniform(stream) < 0.5:
        own = tables.tasks[task]
        task = own.job_from + below(stream, own.job_to - own.job_from)
    run, kind, aim.moved = state.run_of[TRIAL, task], uniform(stream), 0
    in_oven = tables.machines[runs[run].machine].is_oven
    family = runs[run].family if in_oven and kind < 0.45 else -1
    other = _neighbour(tables, state, stream, run, family)
    if family >= 0 and other != run:
        _regroup(tables, state, stream, task, other, kind < 0.05)
    elif kind < 0.75 or other == run:
        machine = (
            runs[other].machine if uniform(stream) < 0.5 else _any_machine(tables, stream, task)
        )
        key = runs[other].key + 2 * below(stream, 2) - 1
        if runs[run].count > 1 and uniform(stream) < 0.5:
            _split(tables, state, stream, task, machine, key)
        else:
            _note_members(state, run)
            runs[run].machine = machine
            shift(runs, state.order[TRIAL], run, key)
    elif kind < 0.88:
        _note_members(state, run)
        _note_members(state, other)
        _swap_runs(state, run, other)
    else:
        return _swap_jobs(tables, state, task, _any_member(state, stream, other))
    closely = uniform(stream) < 0.4
    for at in range(aim.moved):
        _follow(tables, state, stream, state.moved[at], closely)
    return True


@subkernel
def _neighbour(tables: Tables, state: State, stream: Stream, run: int, family: int) -> int:
    """A run nearby of the same stage, and of that family if one is given; or else itself."""
    runs, order = state.runs[TRIAL], state.order[TRIAL]
    stage, place, found = tables.machines[runs[run].machine].stage, runs[run].place, run
    left = int(min(len(order), _FARTHEST) ** (uniform(stream) ** 1.5))
    direction = 2 * below(stream, 2) - 1
    while left and 0 <= place + direction < len(order):
        place += direction
        other = runs[order[place]]
        if (
            other.count
            and tables.machines[other.machine].stage == stage
            and (family < 0 or other.family == family)
        ):
            found, left = order[place], left - 1
    return found


@subkernel
def _any_machine(tables: Tables, stream: Stream, task: int) -> int:
    own = tables.tasks[task]
    count = own.machines_to - own.machines_from
    column = below(stream, count)
    while not tables.time[task, tables.machines[own.machines_from + column].column]:
        column = (column + 1) % count
    return own.machines_from + column


@subkernel
def _any_member(state: State, stream: Stream, run: int) -> int:
    task, left = -1, 1 + below(stream, state.runs[TRIAL, run].count)
    while left:
        task += 1
        left -= state.run_of[TRIAL, task] == run
    return task


@subkernel
def _note(state: State, task: int) -> None:
    state.moved[state.aim[0].moved] = task
    state.aim[0].moved += 1


@subkernel
def _note_members(state: State, run: int) -> None:
    for task, own in enumerate(state.run_of[TRIAL]):
        if own == run:
            _note(state, task)


@subkernel
def _regroup(
    tables: Tables, state: State, stream: Stream, task: int, other: int, merge: bool
) -> None:
    """Puts a task, or all of its run, into another. If that is too full, one goes back."""
    runs, run = state.runs[TRIAL], state.run_of[TRIAL, task]
    if merge:
        _note_members(state, run)
    else:
        _note(state, task)
    leaver = _any_member(state, stream, other)
    for at in range(state.aim[0].moved):
        transfer(tables, state, state.moved[at], other)
    if runs[other].load > tables.machines[runs[other].machine].capacity or uniform(stream) < 0.3:
        transfer(tables, state, leaver, run)
        _note(state, leaver)


@subkernel
def _split(tables: Tables, state: State, stream: Stream, task: int, machine: int, key: int) -> None:
    """Opens a run for the task, and takes along mates of it until the minimum load is reached."""
    runs, run = state.runs[TRIAL], state.run_of[TRIAL, task]
    open_run(tables, state, task, machine, key)
    _note(state, task)
    new = state.run_of[TRIAL, task]
    while runs[run].count and (
        runs[new].load < tables.machines[machine].min_load or uniform(stream) < 0.2
    ):
        mate = _any_member(state, stream, run)
        transfer(tables, state, mate, new)
        _note(state, mate)


@subkernel
def _swap_runs(state: State, run: int, other: int) -> None:
    first, second = state.runs[TRIAL, run], state.runs[TRIAL, other]
    first.machine, second.machine = second.machine, first.machine
    first.key, second.key = second.key, first.key
    first.place, second.place = second.place, first.place
    state.order[TRIAL, first.place], state.order[TRIAL, second.place] = run, other


@subkernel
def _swap_jobs(tables: Tables, state: State, task: int, mate: int) -> bool:
    """Two jobs trade places at every step at which they share a stage."""
    first, second, runs = tables.tasks[task], tables.tasks[mate], state.runs[TRIAL]
    for step in range(min(first.job_to - first.job_from, second.job_to - second.job_from)):
        task, mate = first.job_from + step, second.job_from + step
        run, other = state.run_of[TRIAL, task], state.run_of[TRIAL, mate]
        if tables.tasks[task].stage == tables.tasks[mate].stage:
            if runs[run].family == runs[other].family:
                transfer(tables, state, task, other)
                transfer(tables, state, mate, run)
            else:
                _swap_runs(state, run, other)
    return first.job_from != second.job_from


@subkernel
def _follow(tables: Tables, state: State, stream: Stream, moved: int, closely: bool) -> None:
    """Moves the steps after a task, and then those before, where they are out of order.

    To follow `closely` is to move also those that would wait too long.
    """
    runs, run_of, own = state.runs[TRIAL], state.run_of[TRIAL], tables.tasks[moved]
    for direction in (1, -1):
        for number in range(
            moved + direction, own.job_to if direction > 0 else own.job_from - 1, direction
        ):
            task, wanted, limit = tables.tasks[number], -NEVER, -NEVER
            first, last = (
                (task.before_from, task.before_to)
                if direction > 0
                else (task.after_from, task.after_to)
            )
            slack = NEVER
            for other in range(first, last):
                earlier, later = tables.tasks[min(number, other)], tables.tasks[max(number, other)]
                key = direction * runs[run_of[other]].key
                limit = max(limit, key)
                wanted = max(wanted, key + KEYS_A_TICK * (earlier.shortest + later.min_wait))
                slack = later.max_wait - later.min_wait
            key = direction * runs[run_of[number]].key
            if first < last and (
                key <= limit or (closely and (key - wanted) // KEYS_A_TICK > slack)
            ):
                _relocate(tables, state, stream, number, direction * wanted, direction)


@subkernel
def _relocate(
    tables: Tables, state: State, stream: Stream, task: int, key: int, direction: int
) -> None:
    """Into one of the next runs from that key on that has room, or into one of its own."""
    runs, order, own = state.runs[TRIAL], state.order[TRIAL], tables.tasks[task]
    machine = runs[state.run_of[TRIAL, task]].machine
    left = below(stream, _RUNS_TRIED + 1) * tables.machines[machine].is_oven
    place = place_of(runs, order, key - direction * KEYS_A_TICK * own.shortest // 4)
    while left and 0 <= place < len(order):
        run, place = runs[order[place]], place + direction
        if run.count and own.machines_from <= run.machine < own.machines_to:
            left -= 1
            fits = run.load + own.size <= tables.machines[run.machine].capacity
            if (
                fits
                and run.family == own.family
                and tables.time[task, tables.machines[run.machine].column]
            ):
                transfer(tables, state, task, order[run.place])
                return
    if uniform(stream) < 0.3:
        machine = _any_machine(tables, stream, task)
    open_run(tables, state, task, machine, key)
