"""Answers to notebook 6. At its end, run: %run -i answers/6.py"""


# The first is valid: a batch uses at least its jobs' size x time of an oven's capacity x time. The
# second is not, since two different jobs can have their long operations at the same moment. Passing
# such a test proves nothing, but one failure is a disproof.
def volume(instance):
    total = sum(job.size * job.time1 for job in instance.jobs)
    return total / instance.capacity / instance.machines[0]


def two_longest(instance):
    return max(job.time1 for job in instance.jobs) + max(job.time2 for job in instance.jobs)


assert failures(volume) == 0 < failures(two_longest)
print("failures:", failures(volume), "and", failures(two_longest))
