"""Proving that a shop has no schedule, and finding the rules that are in conflict.

**What is relaxed.** Some of the shop's rules are lifted, or some of its jobs left out. Counting or
CP-SAT then decides whether what is left has a schedule.

**Why it is a proof.** Each such shop has a schedule if the whole has. `subshops` says what leaving
out a job takes.

| file | job |
|---|---|
| `detection` | whether a shop has a schedule, and which few jobs to try first |
| `conflict` | shrinks the rules of an impossible shop to those that are needed |
| `subinstances` | the shops with fewer rules |
| `messages` | those rules in a planner's words |
"""
