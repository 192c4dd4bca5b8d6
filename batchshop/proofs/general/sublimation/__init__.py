"""Successive sublimation, for jobs of one task on identical machines that are not ovens.

**What is searched.** A machine's work is a path in a time-indexed network. The rule that each job
runs once is dualised, so each machine takes the shortest path. Arcs are fixed by reduced cost, and
nodes are split so that paths remember the jobs that they repeat. A dynamic programme over the sets
of jobs, and a tree on when they end, close what is left.

**Why it is exact.** Write a schedule as a list of choices: again and again, the machine that is
free first takes a job or stops. Order the jobs by due date, with stopping last. The *first optimum*
is the optimal schedule whose list is lexicographically first. Each rule of dominance drops only
schedules that can be made cheaper, or no dearer and earlier in that order. So all of them together
keep the first optimum, and so does fixing for as long as that is below the limit.

| file | job |
|---|---|
| `search` | the lane, and the rounds of growing memory |
| `tree` | branching on when a job ends |
| `bounding` | one network's ascent and beam search, within the limit and the memory |
| `stage` | from a shop to tables, with the earliest and latest ends |
| `network` | nodes and arcs, dominance between neighbouring jobs, and shortest paths |
| `refining` | reduced-cost fixing, and memory |
| `labels` | the dynamic programme, which is a beam search where labels are too many |
"""
