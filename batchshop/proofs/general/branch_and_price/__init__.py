"""Branch and price for one oven, and the longest tardiness or the makespan.

**What is searched.** The ways to split the pieces into runs, since Jackson's rule then gives their
order. An LP chooses among whole runs, and the tree branches until its choice is whole.

**Why it is exact.** Each branching splits a whole number's range in two. A node's bound is the
Lagrangian bound at the LP's duals, which holds for any duals, so it rests neither on HiGHS's
tolerances nor on the pricing having finished. The least bound of any leaf is proven.

| file | job |
|---|---|
| `tree` | the lane: the open nodes, and the choice of branches |
| `master` | the LP, its branches, and a node's bound |
| `pricing` | the kernel that finds each leader's best run |
| `oven` | which shops suit, and their pieces in order |
"""
