"""True optima of micro general shops with whole-number times, by trying every start and every end.

The search walks through time. At each moment it starts any run that the rules allow, or lets the
moment pass. It does not assume that a run is best started early.

The horizon. Let E be the later of the last end so far and the last moment that the data names, and
G the longest setup or `min_wait`. If the next run starts after E + G, nothing happens from E to
E + 1, and nothing changes with time from there on. So that unit can be cut out: every rule still
holds, and no term grows. Hence the next run need not start after E + G.
"""

import math
from functools import cache
from itertools import combinations, zip_longest

from batchshop.instances.general.values import TERMS
from tests.timed_rules import NOISE, Rules, changes


def optimum(instance):
    """None if there is no schedule."""
    return _best(instance)[0]


def best_schedule(instance):
    """The terms and the rows of an optimal schedule, or None."""
    return _best(instance)[1]


def schedules(instance, rng=None):
    """The eleven terms and the rows of every valid schedule within the horizon, lazily.

    Early ones come first, unless a `random.Random` is given to shuffle the choices.
    """
    if not instance.has_penalties:
        return _Search(instance.to_dict(), rng=rng).schedules()
    choices = [_with_penalties(*choice, rng=rng) for choice in _choices(instance.to_dict())]
    if rng:
        rng.shuffle(choices)
    return (each for one_of_each in zip_longest(*choices) for each in one_of_each if each)


def _choices(document):
    """The shop without each set of jobs that may be declined together, and their penalties."""
    jobs = document["jobs"]
    begun = {row["job"].partition("#")[0] for row in document.get("fixed", [])}
    optional = [job for job in jobs if "penalty" in job and job["id"] not in begun]
    for size in range(len(optional) + 1):
        for declined in combinations(optional, size):
            made = [job for job in jobs if job not in declined]
            if not any(job["id"] in other.get("after", []) for job in declined for other in made):
                yield document | {"jobs": made}, sum(job["penalty"] for job in declined)


def _with_penalties(document, penalties, factors=None, rng=None):
    found = [(dict.fromkeys(TERMS, 0), [])]
    if document["jobs"]:
        found = _Search(document, factors, rng).schedules()
    return ((terms | {"penalties": penalties}, rows) for terms, rows in found)


def value_of(instance, terms):
    """The objective that those terms come to."""
    weighted = (terms[term] * factor for term, factor in instance.multipliers.items())
    return sum(weighted) + terms.get("penalties", 0)


def schedules_until(document, moment):
    """As `schedules`, for a shop's document, where a rule of one's own may name that moment."""
    search = _Search(document)
    search.last_named = max(search.last_named, moment)
    return search.schedules()


def judged(instance, rows):
    """The terms of any rows with whole-number times, or None if they break a rule.

    Rows with the same machine, start and end are one run.
    """
    search = _Search(instance.to_dict())
    rules, together = search.rules, {}
    number = {machine["number"]: m for m, machine in enumerate(rules.machines)}
    for row in rows:
        key = row["start"], row["end"], number.get((row["stage"], row["machine"]), -1)
        together.setdefault(key, []).append((row["job"], row["step"]))
    runs = ()
    for (start, end, machine), stays in sorted(together.items()):
        options = rules.history if start < rules.now else rules.next_runs(runs, _ends(runs), start)
        same = (r for r in options if (r.machine, r.start, r.end) == (machine, start, end))
        if (run := next((r for r in same if sorted(r.stays) == sorted(stays)), None)) is None:
            return None
        runs += (run,)
    ends = _ends(runs)
    if len(ends) < len(rules.step) or rules.is_short(runs, range(max(ends.values()))):
        return None
    return rules.terms(runs, search.earliest_completions(ends, 0))


@cache
def _best(instance):
    document, factors = instance.to_dict(), instance.multipliers
    if instance.has_penalties:
        found = (
            each for choice in _choices(document) for each in _with_penalties(*choice, factors)
        )
    else:
        found = _Search(document, factors).schedules()
    valued = ((value_of(instance, terms), (terms, rows)) for terms, rows in found)
    return min(valued, key=lambda each: each[0], default=(None, None))


def _ends(runs):
    return {stay: run.end for run in runs for stay in run.stays}


def _numbers(value):
    if isinstance(value, dict | list):
        entries = value.values() if isinstance(value, dict) else value
        return [number for entry in entries for number in _numbers(entry)]
    return [] if value is None else [value]


class _Search:
    """With `factors`, it gives only schedules that are better than those before them."""

    def __init__(self, document, factors=None, rng=None):
        self.rules = rules = Rules(document)
        self.factors, self.rng, self.best, self.seen = factors, rng, math.inf, {}
        self.reach = max(  # G
            _numbers([machine["setup_time"] for machine in rules.machines])
            + [step["min_wait"] for step in rules.step.values()]
        )
        self.last_named = max(self._named_moments())
        self.shortest = dict.fromkeys(rules.to_plan, math.inf)
        for stays, length in (load for loads in rules.loads for load in loads):
            self.shortest |= {stay: min(self.shortest[stay], length) for stay in stays}

    def _named_moments(self):
        """Due dates and an earlier plan can call for a delay only through their own terms."""
        rules, document = self.rules, self.rules.document
        profiles = [
            document.get("tariff", 1),
            *(r["amount"] for r in document.get("resources", [])),
        ]
        moments = [rules.now, [job["release"] for job in rules.jobs.values()]]
        moments += [[m.get("open"), m.get("staffed")] for m in rules.machines]
        moments += [since for profile in profiles for since, _ in changes(profile)]
        moments += [row["start"] for row in rules.fixed.values()]
        if self.factors is None or "weighted_earliness" in self.factors:
            moments += [job.get("due") for job in rules.jobs.values()]
        if self.factors is None or "moved" in self.factors:
            moments += [row["start"] for row in document.get("previous", [])]
        if any(moment % 1 for moment in _numbers(moments)):
            raise ValueError("the search needs whole-number times")
        return _numbers(moments)

    def schedules(self):
        history = self.rules.history
        return self._from(history, _ends(history), self.rules.now, 0)

    def _from(self, runs, ends, moment, first_machine):
        """Runs that start at one moment are added in the order of their machines."""
        rules, done = self.rules, self.earliest_completions(ends, moment)
        if done is None or (bound := self._bound(runs, ends, done))[0] >= self.best - NOISE:
            return
        if len(ends) == len(rules.step):
            if not rules.is_short(runs, range(moment, max(ends.values()))):
                self.best = bound[0] if self.factors else math.inf
                yield rules.terms(runs, done), rules.rows(runs)
            return
        horizon = max([self.last_named, *ends.values()]) + self.reach
        state = moment, first_machine, horizon, bound[1], self._legacy(runs, ends, moment)
        if self.seen.get(state, math.inf) <= bound[0] + NOISE:
            return
        choices = list(rules.next_runs(runs, ends, moment, first_machine))
        choices += [None] * (moment < horizon)
        if self.rng:
            self.rng.shuffle(choices)
        fruitless = True
        for run in choices:
            for found in self._after(run, runs, ends, moment):
                fruitless = False
                yield found
        if self.factors or fruitless:
            self.seen[state] = bound[0]

    def _after(self, run, runs, ends, moment):
        """What follows if that run starts now, or with None if no further run does."""
        if run is None:
            if not self.rules.is_short(runs, [moment]):
                yield from self._from(runs, ends, moment + 1, 0)
        elif not self.rules.is_short((*runs, run), range(moment - run.setup_time, moment)):
            yield from self._from((*runs, run), ends | _ends([run]), moment, run.machine + 1)

    def earliest_completions(self, ends, moment):
        """If each piece were alone. None if one is too late for a wait, a pin or a deadline."""
        rules, done = self.rules, {}
        for piece, job in rules.job.items():
            end = job["release"]
            for number, step in enumerate(job["steps"], 1):
                if (stay := (piece, number)) in ends:
                    end = ends[stay]
                    continue
                is_next = number == 1 or (piece, number - 1) in ends
                if is_next and rules.start_range(stay, ends)[1] < moment:
                    return None
                start = max(end + step["min_wait"], moment)
                end = start + self.shortest[stay]
                too_late = stay in rules.fixed and start > rules.fixed[stay]["start"]
                if too_late or end == math.inf or end > job.get("deadline", math.inf):
                    return None
            done[job["id"]] = max(done.get(job["id"], end), end)
        return done

    def _bound(self, runs, ends, done):
        """No way to go on has a lower objective. Beside it stands its one part that is no sum."""
        if not self.factors:
            return 0, 0
        rules, terms = self.rules, self.rules.terms(runs, done)
        if "weighted_earliness" in self.factors:
            unfinished = {rules.job[piece]["id"] for piece, _ in rules.step.keys() - ends.keys()}
            terms["weighted_earliness"] = sum(
                job["weight"] * max(job.get("due", -math.inf) - done[name], 0)
                for name, job in rules.jobs.items()
                if name not in unfinished
            )
        value = sum(factor * terms[term] for term, factor in self.factors.items())
        return value, terms["max_tardiness"] * ("max_tardiness" in self.factors)

    def _legacy(self, runs, ends, moment):
        """All of the past that bears on the future. Of two such pasts, the cheaper wins."""
        rules = self.rules
        recent = tuple(run[:5] for run in runs if run.end > moment - self.reach)
        families = {run.machine: rules.family(run.stays[0]) for run in runs}
        clocks = frozenset(
            (piece, number, ends.get((piece, earlier)))
            for (piece, number), step in rules.step.items()
            if (piece, number) not in ends
            for earlier in [number - 1] * ("max_wait" in step) + [*map(int, step.get("within", ()))]
        )
        return frozenset(ends), recent, frozenset(families.items()), clocks
