"""A bound on the makespan from one stage at a time, whose runs are packed and mostly not ordered.

| module | job |
|---|---|
| `neighbours` | the work that a stage's tasks bring to the stages before and after it |
| `relaxation` | the CP-SAT model of one stage |
| `completion` | plans that keep the runs or the machines of its solution |
| `rounds` | the lane, which solves and completes ever deeper models |
"""
