"""Our own exact searches and relaxations: programmes, trees and column generation.

Each problem has a subpackage. They share `cutoff`, the `knapsack` recursion, one machine's
`pseudo_schedules`, and the `volume` algorithm.
"""
