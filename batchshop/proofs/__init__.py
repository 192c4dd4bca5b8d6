"""Our own exact searches and relaxations: programmes, trees and column generation.

Each problem has a subpackage. Beside them are `cutoff`, the `knapsack` recursion, one machine's
`pseudo_schedules`, and two ways to raise a Lagrangian bound: `volume` and `dilation`.
"""
