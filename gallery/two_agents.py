"""Two agents that compete for one shop."""

import math

import pyomo.environ as pyo

import batchshop as bs

TOLERANCE = 1e-6


class TwoAgents(bs.Variant):
    """Minimises the weighted completion of one `agent`'s jobs, with the others' at most `limit`.

    Each job names its owner in `data["agent"]`, as from a table's column `agent`. The shop's own
    objective does not count.
    """

    keeps_objective = False

    def __init__(self, agent: str = "A", limit: float = math.inf):
        self.agent, self.limit = agent, limit

    def constrain(self, model, instance):
        ours, theirs = self.jobs_by_agent(instance)
        if theirs and self.limit < math.inf:
            model.rival_is_served = pyo.Constraint(
                expr=sum(job.weight * model.done[job.id] for job in theirs) <= self.limit,
                doc=r"The other agent's cost is limited. $\sum_{j \notin A} w_j C_j \le Q$",
            )
        model.own_cost = pyo.Expression(
            expr=sum(job.weight * model.done[job.id] for job in ours),
            doc=r"The agent's weighted completion. $\sum_{j \in A} w_j C_j$",
        )
        return model.own_cost

    def violations(self, instance, schedule):
        _, theirs = self.jobs_by_agent(instance)
        total = weighted_completion(theirs, schedule)
        if total > self.limit + TOLERANCE:
            yield f"the other agent's jobs cost {total:g}, which is above {self.limit:g}"

    def cost(self, instance, schedule):
        ours, _ = self.jobs_by_agent(instance)
        return weighted_completion(ours, schedule)

    def jobs_by_agent(self, instance):
        """Returns the agent's jobs, and all the others."""
        if not isinstance(instance, bs.General):
            raise bs.InputError("TwoAgents needs a general shop: use bs.General.of(instance)")
        for job in instance.jobs:
            if "agent" not in job.data:
                raise bs.InputError(f"TwoAgents: job {job.id} has no agent in its data")
        ours = [job for job in instance.jobs if str(job.data["agent"]) == str(self.agent)]
        if not ours:
            raise bs.InputError(f"TwoAgents: no job has the agent {self.agent!r}")
        return ours, [job for job in instance.jobs if job not in ours]


def weighted_completion(jobs, schedule):
    """Returns the sum over those jobs of the weight times the end of the last piece."""
    ends = {row.job: row.end for row in sorted(schedule, key=lambda row: row.end)}
    return sum(job.weight * max(ends[piece] for piece in job.piece_ids) for job in jobs)
