"""Answers to notebook 2. At its end, run: %run -i answers/2.py"""

# Without (4) a later start gains nothing. Without (9) the solver may name any job of the batch as
# its last, and the longest is the one that helps it most. Without (8), rows (9) and (10) still
# leave y no choice. You can drop (8) or (9), but not both.
spare = [rule for rule in rules if audit([other for other in rules if other is not rule]).passed]
assert spare == [oven_starts_at_once, longest_is_member, first_member_is_longest]
print([rule.__name__ for rule in spare])


# The colleague's rows charge the oven's time for empty batches too.
def every_batch_takes_time(m):
    for j in m.J:
        yield m.c[j] >= m.s[j] + m.t + work(m, j)
        if j > 1:
            yield m.s[j] >= m.s[j - 1] + m.t


report = audit([*rules, every_batch_takes_time])
assert report.verdict == "too tight"
print(report)
