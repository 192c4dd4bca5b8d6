"""Models of limited-wait as students write them, right and wrong."""

import pyomo.environ as pyo
from ortools.sat.python import cp_model


def milp(instance, times=pyo.NonNegativeReals, batches=None, forgets_queue=False, tie_break=0):
    m = pyo.ConcreteModel()
    p = m.p = {job.id: job.time for job in sorted(instance.jobs, key=lambda job: -job.time)}
    slots, t = range(batches or len(p)), instance.batch_time
    m.x, m.last = (pyo.Var(list(p), slots, domain=pyo.Binary) for _ in range(2))
    m.enters, m.ends = (pyo.Var(slots, domain=times) for _ in range(2))
    m.makespan, m.rows = pyo.Var(domain=times), pyo.ConstraintList()
    m.goal = pyo.Objective(expr=m.makespan + tie_break * sum(m.ends.values()))
    for i in p:
        m.rows.add(sum(m.x[i, j] for j in slots) == 1)
    for j in slots:
        work, last = (sum(p[i] * v[i, j] for i in p) for v in (m.x, m.last))
        wait = work - last if forgets_queue else m.ends[j] - last - m.enters[j] - t
        m.rows.add(wait <= instance.max_wait)
        m.rows.add(m.makespan >= m.ends[j])
        m.rows.add(sum(m.x[i, j] for i in p) <= instance.capacity)
        m.rows.add(sum(m.last[i, j] for i in p) <= 1)
        m.rows.add(m.ends[j] >= work + (m.ends[j - 1] if j else 0))
        for i in p:
            m.rows.add(m.ends[j] >= m.enters[j] + t * m.x[i, j] + work)
            m.rows.add(m.last[i, j] <= m.x[i, j])
            if j:
                m.rows.add(m.enters[j] >= m.enters[j - 1] + t * m.x[i, j - 1])
    return m


def decode_milp(instance, model):
    for j, enters in model.enters.extract_values().items():
        ends = model.ends[j].value
        for i in (i for i in model.p if model.x[i, j].value):  # from the last to the first
            row = {"job": i, "machine": 1}
            yield row | {
                "stage": 1,
                "batch": j,
                "start": enters,
                "end": enters + instance.batch_time,
            }
            yield row | {"stage": 2, "start": ends - model.p[i], "end": ends}
            ends -= model.p[i]


def sat(instance, horizon=None, wait=None):
    model, t = cp_model.CpModel(), int(instance.batch_time)
    p = {job.id: int(job.time) for job in instance.jobs}
    horizon = horizon or sum(p.values()) + t * len(p)
    enters, starts = ({i: model.new_int_var(0, horizon, f"{v}[{i}]") for i in p} for v in "es")
    makespan = model.new_int_var(0, horizon, "makespan")
    model.add_no_overlap(model.new_fixed_size_interval_var(starts[i], p[i], "") for i in p)
    stays = [model.new_fixed_size_interval_var(enters[i], t, "") for i in p]
    model.add_cumulative(stays, [1] * len(p), instance.capacity)
    for i in p:
        model.add_linear_constraint(starts[i] - enters[i] - t, 0, int(wait or instance.max_wait))
        model.add(makespan >= starts[i] + p[i])
        for k in (k for k in p if k < i):
            apart = [[-horizon, -t], [0, 0], [t, horizon]]
            model.add_linear_expression_in_domain(
                enters[i] - enters[k], cp_model.Domain.from_intervals(apart)
            )
    model.minimize(makespan)
    return model, enters, starts


def decode_sat(solver, model, instance):
    _, enters, starts = model
    for job in instance.jobs:
        enter, start = solver.value(enters[job.id]), solver.value(starts[job.id])
        row = {"job": job.id, "machine": 1}
        yield row | {"stage": 1, "batch": enter, "start": enter, "end": enter + instance.batch_time}
        yield row | {"stage": 2, "start": start, "end": start + job.time}
