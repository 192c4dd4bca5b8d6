"""Lower bounds for serial-batch that are found by refuting target makespans.

`destructive_bound` drives two branch and bounds, `forward_branching` and `backward_branching`, on
one `search_tree`. The second also has a `dominance_table`, and stage 2's `load_profiles`.
`time_indexed` and `bin_packing` are LP bounds by column generation.
"""
