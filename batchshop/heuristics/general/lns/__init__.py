"""Adaptive large neighbourhood search (ALNS) on a timetable, for any general shop.

Most moves are ruin and recreate: a few related routes are taken out, and inserted again greedily.
The others move, merge, split, swap and cross runs, reorder whole routes, delay a run, or change
which jobs are declined. Simulated annealing decides which are kept. Soft rules are priced, and a
rule's penalty rises for as long as it is broken, as in the breakout method. `dispatch` builds its
plans with the same insertion.

The invariants:

1. Moves change the timetable only by its edits, and keep to the invariants of `timetable`.
2. A move that returns False may leave any state behind, since `annealing` rolls it back.
3. Scores, estimates and screens only steer. The settled timetable alone says what a move costs,
   and only one with no broken rule and no unplaced task is stored as the best.
4. All chance comes from the state's stream, and all effort is counted in `scratch.work`. So a seed
   repeats, and one more draw or count anywhere changes the whole course of a search.

| file | job |
|---|---|
| `walks` | a round, in Python: its temperatures, and the penalties between calls of the kernel |
| `rolling`, `feasibility` | a round that takes the jobs as they come; seeking a first plan |
| `annealing` | the kernel: make a move, settle it, and keep it or take it back |
| `moves`, `adaptation` | drawing a move's kind and options, by what each has gained |
| `choosing` | drawing the tasks and runs that a move is about |
| `ruin`, `relinking`, `reordering`, `delaying`, `selecting` | the moves |
| `insertion`, `placements`, `scoring` | inserting a route; finding a task's places; scoring one |
| `state`, `estimates` | what insertion keeps beside the timetable; the shop's typical costs |

To add a move, give it a number and a prior weight in `moves`, and a branch in `make_move`.
"""
