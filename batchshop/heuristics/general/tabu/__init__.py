"""Tabu search on the critical path, for the makespan of job shops and flexible job shops.

There the timetable has no gaps to speak of, and any move shifts all that follows. So moves are
screened by heads and tails, and only the best one is timed.

`graph` is the disjunctive graph, whose heads, tails and topological order hold after every move.
`search` has the neighbourhood and the tabu list, and proposes only moves that close no cycle.
`walk` is a round of it.
"""
