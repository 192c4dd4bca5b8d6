"""A best-first labelling algorithm for small shops: dynamic programming with bounds and dominance.

**What is searched.** A *label* is a partial schedule, which grows by one run at a time in the order
of the starts. Every possible run is listed beforehand. The label with the least bound grows next.

**Why it is exact.** A label is dropped only if another dominates it, or if its bound reaches the
cutoff. So no schedule costs less than both the cutoff and the least bound in the queue, and that is
proven at all times, even once a lack of memory has lowered the cutoff. A label's bound is its cost,
plus the `decomposition`'s bound on the rest of the schedule, which holds for any prices.

| file | job |
|---|---|
| `search` | the lane: prices, then searches up to rising limits, within the memory |
| `state`, `bits` | the records that the kernels read and write; sets of tasks |
| `small_shop` | from a shop to those records, with its possible runs |
| `estimates`, `subset_tables` | from the prices to tables by route and by machine |
| `bounding` | a label's bound, from those tables |
| `expansion` | the search's kernel, which grows labels |
| `pool` | dominance, the queue, and the reuse of memory |
"""
