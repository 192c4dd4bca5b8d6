"""Lagrangian decomposition of a time-indexed formulation, into routes and machines at once.

Each task has a price for each way to run it: a machine, a run's length and a start. A route takes
its cheapest timed path at those prices, and a machine the sequence of runs that earns the most. In
a schedule the payments cancel, so for any prices the optima of all these add up to a bound.
"""
