"""Judging what was made elsewhere: schedules, heuristics and formulations."""
