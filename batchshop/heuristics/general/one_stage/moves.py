"""Random moves of tasks between runs, and of runs between places and machines."""

from batchshop.heuristics.general.one_stage.state import (
    BY_END,
    BY_FAMILY,
    MOST_CHANGES,
    StageState,
    link,
    save_run,
    transfer,
    unlink,
)
from batchshop.heuristics.general.tables import Tables
from batchshop.heuristics.randomness import Stream, below, coin, near, uniform
from batchshop.solvers.kernels.compiled import inlined, subkernel

_MOST_MOVED = 6  # tasks or runs, so that a move fits the journal

# One draw picks a move's kind, so these shares are cumulative. In ovens, the first two regroup
# tasks. The last ones pair runs of one family, which saves setups, and the rest go by time.
_DISSOLVE, _REGROUP, _BY_TIME = 0.06, 0.65, 0.95
# A second draw picks among the moves of runs, likewise. The rest swap two runs.
_SPLIT, _MOVE_ONE, _MOVE_SEVERAL, _SWAP_TAILS = 0.35, 0.6, 0.7, 0.8

_TO_ANY_MACHINE = 0.1  # the share of those that go to any machine, and not beside the mate
_MATE_LEAVES = 0.3  # the chance that a mate leaves though there is room for both
_PASSES_ON = 0.3  # and that it then goes to a third run
_MOST_EVICTED = 2  # further tasks that leave to make room
_TAKES_MATES = 0.3  # the chance that a split takes others along, where no minimum load calls for it


@inlined
def propose(tables: Tables, state: StageState, stream: Stream) -> bool:
    """Makes a random move. If it returns False, the move is to be taken back."""
    count, kind = len(tables.tasks), uniform(stream)
    regroup = tables.machines[0].is_oven and kind < _REGROUP
    ranking = state.ranking[BY_FAMILY if regroup or kind > _BY_TIME else BY_END]
    place = below(stream, count)
    task, mate = ranking[place], ranking[near(stream, place, count)]
    run, other = state.members[task].run, state.members[mate].run
    if regroup:
        if run == other or not _may_join(tables, state, task, other):
            return False
        if kind < _DISSOLVE:
            return _dissolve(tables, state, stream, run, other, place)
        return _exchange(tables, state, stream, task, mate, ranking[near(stream, place, count)])
    previous = other if coin(stream) else state.runs[other].previous
    if uniform(stream) < _TO_ANY_MACHINE:
        previous = _place_in_time(tables, state, stream, task)
    kind = uniform(stream)
    if kind < _SPLIT and state.runs[run].count > 1:
        return _split(tables, state, stream, task, previous)
    if kind < _MOVE_SEVERAL:
        return _move_runs(state, run, previous, 1 if kind < _MOVE_ONE else 2 + below(stream, 3))
    if kind < _SWAP_TAILS and state.runs[run].machine != state.runs[previous].machine:
        return _swap_tails(state, state.runs[run].previous, previous)
    return _swap_runs(state, run, other)


@inlined
def _may_join(tables: Tables, state: StageState, task: int, run: int) -> bool:
    own = state.runs[run]
    usable = tables.time[task, tables.machines[own.machine].column] > 0
    return usable and own.family == tables.tasks[task].family


@inlined
def _room(tables: Tables, state: StageState, run: int) -> int:
    """Returns the room that a run had before the move."""
    return tables.machines[state.runs[run].machine].capacity - state.runs[run].load


@inlined
def _exchange(
    tables: Tables, state: StageState, stream: Stream, task: int, mate: int, third: int
) -> bool:
    """Moves a task to its mate's run, which may lose that mate, and more until the task fits."""
    run, other = state.members[task].run, state.members[mate].run
    room = _room(tables, state, other) - tables.tasks[task].volume
    if room < 0 or uniform(stream) < _MATE_LEAVES:
        onward = state.members[third].run
        passes_on = (
            onward != other
            and uniform(stream) < _PASSES_ON
            and _may_join(tables, state, mate, onward)
        )
        transfer(state, mate, onward if passes_on else run)
        room += tables.tasks[mate].volume
        for _ in range(_MOST_EVICTED):
            if room < 0:
                mate = state.runs[other].first
                for _ in range(below(stream, state.runs[other].count)):
                    mate = state.members[mate].next
                transfer(state, mate, run)
                room += tables.tasks[mate].volume
    transfer(state, task, other)
    return room >= 0


@subkernel
def _dissolve(
    tables: Tables, state: StageState, stream: Stream, run: int, other: int, place: int
) -> bool:
    """Moves a run's tasks into another while it has room, and then into others nearby."""
    room = _room(tables, state, other)
    for _ in range(min(state.runs[run].count, _MOST_MOVED)):
        task = state.runs[run].first
        own = tables.tasks[task]
        for _ in range(_MOST_MOVED):
            timely = state.runs[other].length <= own.max_time
            if (
                other != run
                and own.volume <= room
                and timely
                and _may_join(tables, state, task, other)
            ):
                transfer(state, task, other)
                room -= own.volume
                break
            nearby = state.ranking[BY_FAMILY, near(stream, place, len(tables.tasks))]
            other = state.members[nearby].run
            room = _room(tables, state, other)
        else:
            return False
    return True


@subkernel
def _place_in_time(tables: Tables, state: StageState, stream: Stream, task: int) -> int:
    """Returns a random machine's last run that ends by a task's release, or by its start."""
    own, run = tables.tasks[task], below(stream, len(tables.machines))
    start = state.times[state.members[task].run].end - own.shortest
    time = own.ready if coin(stream) else start
    while state.runs[run].next >= 0 and state.times[state.runs[run].next].end <= time:
        run = state.runs[run].next
    return run


@subkernel
def _split(tables: Tables, state: StageState, stream: Stream, task: int, previous: int) -> bool:
    """Opens a run for the task, and perhaps for some of its mates."""
    journal, runs, heads = state.journal[0], state.runs, len(tables.machines)
    while journal.spare < heads or runs[journal.spare].count:
        journal.spare = (journal.spare + 1) % len(runs)
    run = state.members[task].run
    link(state, journal.spare, previous)
    transfer(state, task, journal.spare)
    if tables.machines[runs[previous].machine].min_load or uniform(stream) < _TAKES_MATES:
        mate = runs[run].first
        while mate >= 0 and runs[journal.spare].count < _MOST_MOVED:
            task, mate = mate, state.members[mate].next
            if coin(stream):
                transfer(state, task, journal.spare)
    return True


@subkernel
def _move_runs(state: StageState, run: int, previous: int, count: int) -> bool:
    """Moves so many runs, from `run` on, to follow `previous`."""
    if previous == state.runs[run].previous:
        return False
    for _ in range(count):
        if run == previous:
            return False
        following = state.runs[run].next
        unlink(state, run)
        link(state, run, previous)
        run, previous = following, run
        if run < 0:
            break
    return True


@subkernel
def _swap_runs(state: StageState, run: int, other: int) -> bool:
    before_run, before_other = state.runs[run].previous, state.runs[other].previous
    if run == other:
        return False
    if before_run == other:
        return _move_runs(state, other, run, 1)
    _move_runs(state, run, other, 1)
    return before_other == run or _move_runs(state, other, before_run, 1)


@subkernel
def _swap_tails(state: StageState, first: int, second: int) -> bool:
    """Lets two machines trade all that follows those runs."""
    runs = state.runs
    for head, target in ((first, second), (second, first)):
        run = head
        while run >= 0:
            if state.journal[0].runs == MOST_CHANGES:
                return False
            save_run(state, run)
            if run != head:
                runs[run].machine = runs[target].machine
            run = runs[run].next
    runs[first].next, runs[second].next = runs[second].next, runs[first].next
    for head in (first, second):
        if runs[head].next >= 0:
            runs[runs[head].next].previous = head
    return True
