"""Answers to notebook 7. At its end, run: %run -i answers/7.py"""

from statistics import fmean


def by_batches(instance):
    def urgency(batch):
        time = instance.batch_time[batch[0].family] + sum(job.time for job in batch)
        return time / sum(job.weight for job in batch)

    order = sorted(instance.jobs, key=lambda job: job.time / job.weight)
    batches = []
    for family in instance.batch_time:
        own = [job for job in order if job.family == family]
        batches += [own[k : k + instance.capacity] for k in range(0, len(own), instance.capacity)]
    return bs.schedule_from_batches(instance, sorted(batches, key=urgency))


means = {"foreman": fmean(found["foreman"]), "by_batches": fmean(gaps(by_batches))}
assert means["by_batches"] < means["foreman"] / 2
print({name: round(mean, 2) for name, mean in means.items()})

# If soaking takes no time, only the mill is left.
for seed in range(10):
    no_pit = bs.generate("families", seed, batch_time_scale=0)
    assert bs.evaluate(no_pit, foreman(no_pit)).status == "optimal"


# It meets the bound of 7/6, though a slow machine may need longer, with the times 3, 3, 2, 2 and 2.
def longest_first(shop):
    return bs.schedule_from_order(shop, sorted(shop.jobs, key=lambda job: -job.steps[0].time))


jobs = [{"steps": [{"stage": "M", "time": time}]} for time in range(1, 6)]
shop = bs.General(stages=[{"id": "M", "machines": 2}], jobs=jobs)
worst = bs.worst_case(shop, longest_first, time_limit=5)
assert worst.ratio <= 7 / 6
print(worst)
