"""Adaptive large neighbourhood search on a timetable, for any general shop.

Most moves are ruin and recreate. The others move, merge, split and swap
runs. Simulated annealing decides which are kept.
"""
