"""Bounds and exact searches for a general shop.

| engine | for | gives |
|---|---|---|
| `lagrangian` | objectives with sums, best on one stage | a bound, machine by machine |
| `time_indexed` | jobs of one task, after `lagrangian` | that relaxation as a MILP |
| `decomposition` | sums over jobs, on several stages | a bound, by route and by machine |
| `cores` | sums over jobs, in a long week | a bound, from a few jobs by themselves |
| `labelling` | small shops, sums or maxima, at `decomposition`'s prices | the optimum |
| `sublimation` | jobs of one task, on identical machines that are not ovens | the optimum |
| `packing` | a makespan, with an oven or setups | a bound, stage by stage, and plans near it |
| `branch_and_price` | one oven, and a maximum | the optimum |
| `start_counts` | jobs of one task under a tariff or earliness, on a short grid | the optimum |
| `infeasibility` | shops that may have no schedule | a refutation, and the rules in conflict |

An engine runs as a `lane`, on the shops whose features `instances.general.support` declares for it
and whose size `suits` it. `common` holds what several of them read from a shop, and `subshops` the
shop of only some jobs.
"""
