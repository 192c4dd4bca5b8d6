"""The `auto` method of each problem: lanes of heuristics and of proofs that share one search.

A lane's steps are measured in work, so that one worker, which takes lanes in turn, is repeatable.
"""
