"""Answers to notebook 8. At its end, run: %run -i answers/8.py"""


def possible(**changes):
    changed = bs.General(**shop | changes)
    return bs.solve(changed, "cp-sat", warm_start=False, workers=1).status == "optimal"


def with_overtime(hours):
    longer = [[opens, closes + hours] for opens, closes in shop["stages"][1]["open"]]
    return [furnace, shop["stages"][1] | {"open": longer}]


def excusing(name):
    return [job | {"deadline": None} if job["id"] == name else job for job in jobs.values()]


print("overtime:", next(hours for hours in range(1, 9) if possible(stages=with_overtime(hours))))
saviours = {name for name in jobs if possible(jobs=excusing(name))}
print("any one of:", sorted(saviours))
# A conflict that a change leaves whole still holds, so a rule that saves the week is in every one.
assert saviours <= {rule.job for rule in result.conflict}
