"""Answers to notebook 5. At its end, run: %run -i answers/5.py"""

model = bs.build(lots, "cp-sat")
model.add(model.start["D"] >= round(10 * model.scale))
late = bs.solve(lots, model=model)
assert (late.status, late.objective) == ("optimal", 98)  # 10 + 7 x 10 + 3 x 6
print("the new optimum:", late.objective)


# It is a lower bound for these batches, and too coarse to be reached.
assert run(slots_model(wafers, batches, scale=1), seconds=20) < best.objective
