"""Answers to notebook 9. At its end, run: %run -i answers/9.py"""

# One run's time is 5; a load of 19 is 1.9 runs, or 9.5; five pieces are 2.5 pairs, or 12.5.
five = oven([(4, 5)] * 4 + [(3, 5)])
print({name: bs.formulation(bs.build(five, name)).lp_bound for name in METHODS})

# An added minute makes the grid 60 times as fine. Only the time-indexed model has a variable for
# each tick, so only it grows.
for extra in (0, 1):
    timed = oven([(10, 120), (10, 60 + extra)])
    print({name: bs.build(timed, name, reductions=True).nvariables() for name in METHODS})
