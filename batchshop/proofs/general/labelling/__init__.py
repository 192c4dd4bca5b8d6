"""A labelling algorithm for small shops: dynamic programming with bounds and dominance.

**What is searched.** A *label* is a partial schedule, which grows by one machine's next run. A
*layer* has the labels that have run so many tasks. A *round* expands one layer after another, so a
label has met all that could dominate it before it grows.

**Why it is exact.** Each rule of branching and of dominance is about a label's state alone, and
keeps a best way on from it. So the rules cannot undo each other. Any other label is dropped only
once its bound reaches a cutoff, and a round proves the least of its cutoffs. That bound is the
label's cost, plus the `decomposition`'s bound on the rest, which holds for any prices.

| file | job |
|---|---|
| `search`, `limits` | the lane: prices, a beam, and then rounds up to rising limits |
| `deadlines` | a maximum, as a question of deadlines |
| `pricing`, `estimates`, `subsets` | the prices, and their tables by route and by machine |
| `rounds`, `layers`, `trail` | one round: its workers, its labels' memory, and the way back |
| `state`, `small_shop`, `workspace` | the kernels' records, and how they are made |
| `branching` | the kernel that expands labels: which machine is next, and with which tasks |
| `runs`, `children` | that machine's runs, and the labels that they lead to |
| `bounding`, `encoding` | a label's bound, and its compact form |
| `dominance` | the kernel that keeps labels |
"""
