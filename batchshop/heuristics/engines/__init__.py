"""Metaheuristics, each written once and given a problem's decoder.

An engine is a generator that yields its best individual and that one's objective: first for the
initial population, then after every iteration. `driver.drive` decides when it stops.
"""
