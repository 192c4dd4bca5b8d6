"""Answers to notebook 4. At its end, run: %run -i answers/4.py"""


def empty_batches_last(instance):
    model = bs.build(instance, "paper-milp")

    @model.Constraint(model.jobs, list(model.batches)[1:])
    def follows_a_used_batch(m, i, j):
        return m.assigned[i, j] <= sum(m.assigned[k, j - 1] for k in m.jobs)

    return model


assert bs.audit("limited-wait", empty_batches_last, instances=40, most_jobs=4).passed
for decimals in (0, 2):
    shop = bs.generate("limited-wait", jobs=200, decimals=decimals)
    print(decimals, "decimals:", len({job.time for job in shop.jobs}), "kinds")
