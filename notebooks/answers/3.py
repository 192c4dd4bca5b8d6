"""Answers to notebook 3. At its end, run: %run -i answers/3.py"""


def with_batch_number(instance):
    model = bs.build(instance, "paper-milp")
    p = {job.id: job.time for job in instance.jobs}
    shortest = min(instance.batch_time[job.family] for job in instance.jobs)

    @model.Constraint(model.jobs)
    def batch_comes_first(m, j):
        return m.done[j] >= p[j] + sum(k * shortest * m.assigned[j, k] for k in m.batches)

    return model


assert bs.audit("families", with_batch_number, instances=40).passed
print("LP bound:", bs.formulation(with_batch_number(instance)).lp_bound)


# The rule is false. It puts the third job before the first, and the mill then idles for the pit.
jobs = [{"family": "x", "time": p, "weight": w} for p, w in [(3, 1), (6, 2), (1, 1)]]
three = bs.Families(capacity=1, batch_time={"x": 2}, jobs=jobs)
model = bs.build(three, "paper-milp")
model.rule = pyo.Constraint(expr=model.before["J3", "J1"] == 1)
values = bs.solve(three).objective, bs.solve(three, model=model).objective
assert values == (35, 36)
print("the optimum, and the best with the rule:", values)
