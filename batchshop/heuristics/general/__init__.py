"""Heuristics for a general shop: quick rules, and local search that suits its structure.

| part | job |
|---|---|
| `dispatch`, `priorities` | first plans, by inserting the jobs in the order of a priority rule |
| `local_search` | the rounds of the search, and which walk each one takes |
| `lns` on `timetable` | the walk for any shop: adaptive large neighbourhood search |
| `tabu`, `one_stage`, `flow`, `flow_paths` | quicker walks for shops of certain shapes |
| `walking`, `tables` | what the walks share: their base class, and the shop as kernels see it |
| `tie_breaking` | rounds of `lns` for a further goal |
| `decoding`, `placing`, `route_groups` | plans from a given order or batches, in plain Python |

None of them reports a value. They offer plans to the `Search`, and the timing rules value those.
"""
