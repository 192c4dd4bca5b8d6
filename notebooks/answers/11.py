"""Answers to notebook 11. At its end, run: %run -i answers/11.py"""


class JudgedCart(HotCart):
    def minutes(self, schedule):
        return sum(row.start if row.step == 2 else -row.end for row in schedule)

    def cost(self, instance, schedule):
        return self.heat * self.minutes(schedule)


class CarelessCart(JudgedCart):
    def cost(self, instance, schedule):
        return self.minutes(schedule)


assert bs.solve(JudgedCart(heat=2).of(forge)).status == "optimal"

# One of the two statements is wrong, and nobody can say which. So nothing is proven.
careless = bs.solve(CarelessCart(heat=2).of(forge), time_limit=5)
assert careless.status == "feasible"
print(*careless.warnings)


class NoScrap(bs.Variant):
    def __init__(self, longest=4):
        self.longest = longest

    def constrain(self, model, instance):
        model.still_hot = pyo.Constraint(
            model.jobs, rule=lambda m, j: m.start[j, 2] - m.end[j, 1] <= self.longest
        )


# A run's second billet would wait for a round trip and then its own, which is 6 minutes.
strict = bs.solve(NoScrap().of(shop))
assert strict.status == "optimal"
assert all(len(run) == 1 for run in strict.schedule.batches(1).values())
print(f"the rule costs {strict.objective - best.objective:g}")
