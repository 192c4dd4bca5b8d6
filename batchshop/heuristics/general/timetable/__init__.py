"""A schedule that kernels edit in place, with incremental timing and undo.

Each machine's runs are a doubly linked list, with their times. An edit changes the lists at once,
and queues the runs whose times it may have changed. `settle` then retimes those, and whatever they
shift. A journal takes any of it back. So a change costs in step with what it touches, whatever the
size of the shop. A move goes like this:

    commit(table)                   # the state to come back to
    take_out(table, task)           # edits, after which times are only estimates
    open_run(table, task, ...)
    timed, _ = settle(table, most)  # or clear_queue(table), to give up
    commit(table) if timed and good else roll_back(table, BEFORE_MOVE)

Once settled, a timetable keeps the routes' order and waits, the setups, the machines' hours and
the capacities. The other rules are soft: deadlines, latest starts, minimum loads and resources may
be broken, and tasks may be left without a place. `Totals` counts both, and only a timetable with
neither is a plan. The timing rules value that plan anew, so a slip here cannot give a wrong result.

Whoever changes a run keeps to these invariants:

1. `save_run` comes first, and likewise for members and completions, or `roll_back` misses it.
2. The run is `release`d before its times or members change, and `claim`ed afterwards. The levels of
   the resources have no journal: `roll_back` restores them in the same way.
3. The totals follow at once: `price_run` for its own cost, and `propagate_times` for new times.
4. Every run whose earliest start may have changed is queued. The queue is empty between moves.
5. Loops add to `scratch.work`. It measures a search in place of the clock, so that runs repeat.
6. Code for a further rule stands behind that rule's switch in `Tables`.

| file | job |
|---|---|
| `state` | the records, and an empty timetable |
| `editing` | the edits: `open_run`, `join` and `take_out` |
| `settling`, `queueing` | retiming the queued runs |
| `lags`, `declining` | the limits of `within`; the jobs that are left out for their penalties |
| `fitting` | one run's first times within its machine's hours and its resources |
| `claims`, `levels` | what runs take of the resources, and what is left over time |
| `accounts` | the objective and the broken rules |
| `journal` | checkpoints and undo |
| `snapshots` | loading a plan, and keeping the best one |
"""
