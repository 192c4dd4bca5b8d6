"""Where a job's time goes in a general plan, from its release until it is done.

`idle` says why a machine stands idle before a run, `timeline` what a machine does at each moment,
and `spans` follows a job through those timelines.
"""
