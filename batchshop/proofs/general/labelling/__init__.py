"""A best-first labelling algorithm for small shops: dynamic programming with bounds and dominance.

A label is a partial schedule, which grows by one run at a time in the order of the starts.
"""
