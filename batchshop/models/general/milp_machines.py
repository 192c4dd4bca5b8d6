"""The MILP's runs, and the rules of the machines that do them."""

from collections import defaultdict
from itertools import combinations

import pyomo.environ as pyo

from batchshop.instances.general.ticks import NEVER
from batchshop.models.general.layout import Change, Run, Station
from batchshop.models.general.milp_base import ShopMilp
from batchshop.models.general.variables import chosen, members, presence
from batchshop.models.pyomo_model import Model, Relation, binary, time
from batchshop.solvers.search.threads import checkpoint


def add_machines(model: ShopMilp) -> None:
    """Adds the choice of machines and runs, and each machine's order, setups and windows."""
    stations = model.layout.stations
    _choose_machines(model)
    if ovens := [station for station in stations if station.is_oven]:
        _form_batches(model, ovens)
        _load_ovens(model, ovens)
    (_leave_lengths_free if model.layout.free_lengths else _time_tasks)(model)
    _keep_runs_apart(model, [station for station in stations if not station.has_setups])
    if sequenced := [station for station in stations if station.has_setups]:
        _sequence_runs(model, sequenced)
        _time_setups(model, sequenced)
    if limited := [station for station in stations if station.has_calendar]:
        _keep_windows(model, limited)


def runs_of(stations: list[Station]) -> dict[tuple[str, int, str], Run]:
    """Returns the stations' possible runs by their keys."""
    return {run.key: run for station in stations for run in station.runs}


def _choose_machines(model: ShopMilp) -> None:
    runs, choices = runs_of(model.layout.stations), defaultdict(list)
    model.on = binary(list(runs), doc="Task i is on machine m. $x_{im}$")
    for key in runs:
        choices[key[:2]].append(model.on[key])

    @model.rows({key: (i, choices[key]) for i, key in enumerate(model.layout.keys)})
    def one_machine(m: Model, task: tuple[int, list[Model]]) -> Relation:
        r"""A task takes one of its machines. $\sum_m x_{im} = 1 \quad \forall i$"""
        i, flags = task
        return sum(flags) == m.is_made(m.layout.job_of(i))


def _form_batches(model: ShopMilp, ovens: list[Station]) -> None:
    runs, keys = runs_of(ovens), model.layout.keys
    guests = {(*keys[i], *run.key): (i, run) for run in runs.values() for i in run.guests}
    model.leads = binary(list(runs), doc="Task l is the longest in a run of oven m. $y_{lm}$")
    if guests:
        model.joins = binary(list(guests), doc="Task i is in that run too. $z_{ilm}$")
    places = defaultdict(list)
    for run in runs.values():
        for i, member in members(model, run).items():
            places[*keys[i], run.key[2]].append(member)

    @model.rows({key: key for key in runs})
    def leads_or_joins(m: Model, key: tuple[str, int, str]) -> Relation:
        r"""A task in an oven leads a run, or joins one of its family that it may stay in.
        $x_{im} = y_{im} + \sum_l z_{ilm} \quad \forall i, m$"""
        return m.on[key] == sum(places[key])

    @model.rows(guests)
    def joins_a_run(m: Model, guest: tuple[int, Run]) -> Relation:
        r"""The run that it joins takes place. $z_{ilm} \le y_{lm} \quad \forall i, l, m$"""
        i, run = guest
        return m.joins[*keys[i], *run.key] <= m.leads[run.key]

    @model.rows({(*key, side): (*guest, side) for key, guest in guests.items() for side in (1, -1)})
    def run_starts_together(m: Model, guest: tuple[int, Run, int]) -> Relation:
        r"""It starts with the leader.
        $\pm (S_i - S_l) \le H (1 - z_{ilm}) \quad \forall i, l, m$"""
        i, run, side = guest
        apart = side * (m.start_of(i) - m.start_of(run.leader))
        return apart <= m.horizon * (1 - m.joins[*keys[i], *run.key])


def _load_ovens(model: ShopMilp, ovens: list[Station]) -> None:
    size, weigh = model.layout.shop.tasks.size, model.layout.shop.scales.grid.value
    runs = [run for oven in ovens for run in oven.runs]

    def load(run: Run) -> Relation:
        return sum(weigh(size[i]) * member for i, member in members(model, run).items())

    @model.rows({run.key: run for run in runs if run.guests})
    def within_capacity(m: Model, run: Run) -> Relation:
        r"""A run fits its oven.
        $s_l y_{lm} + \sum_i s_i z_{ilm} \le b_m y_{lm} \quad \forall l, m$"""
        return load(run) <= weigh(run.station.capacity) * m.leads[run.key]

    measure, limit = model.layout.shop.tasks.measure, model.layout.shop.machines.limit
    measured = {
        (*run.key, k + 1): (run, k) for run in runs if run.guests for k in range(limit.shape[1])
    }

    @model.rows(measured)
    def within_limits(m: Model, row: tuple[Run, int]) -> Relation:
        r"""It keeps the limit on each further measure u, with amounts as shares of that limit.
        $q_{lu} y_{lm} + \sum_i q_{iu} z_{ilm} \le y_{lm} \quad \forall l, m, u$"""
        run, k = row
        most = max(limit[run.station.machines[0], k], 1)
        shares = (measure[i, k] / most * member for i, member in members(model, run).items())
        return sum(shares) <= m.leads[run.key]

    @model.rows({run.key: run for run in runs if size[run.leader] < run.station.min_load})
    def reaches_min_load(m: Model, run: Run) -> Relation:
        r"""A run is full enough.
        $s_l y_{lm} + \sum_i s_i z_{ilm} \ge a_m y_{lm} \quad \forall l, m$"""
        return load(run) >= weigh(run.station.min_load) * m.leads[run.key]


def _time_tasks(model: ShopMilp) -> None:
    lengths = defaultdict(list)
    for run in runs_of(model.layout.stations).values():
        checkpoint()
        for i, member in members(model, run).items():
            lengths[i].append(model.span(run.length) * member)

    def lasts(i: int) -> Relation:
        return model.end_of(i) == model.start_of(i) + sum(lengths[i])

    shop, keys = model.layout.shop, model.layout.keys
    in_oven = shop.stages.is_oven[shop.tasks.stage]

    @model.rows({key: i for i, key in enumerate(keys) if not in_oven[i]})
    def takes_its_time(m: Model, i: int) -> Relation:
        r"""Outside ovens, a task is a run of its own: y stands for x.
        $E_i = S_i + \sum_m p_{im} x_{im} \quad \forall i$"""
        return lasts(i)

    @model.rows({key: i for i, key in enumerate(keys) if in_oven[i]})
    def stays_for_its_run(m: Model, i: int) -> Relation:
        r"""In an oven, a task stays as long as its leader.
        $E_i = S_i + \sum_m (p_{im} y_{im} + \sum_l p_{lm} z_{ilm}) \quad \forall i$"""
        return lasts(i)


def _leave_lengths_free(model: ShopMilp) -> None:
    keys = model.layout.keys
    runs = runs_of(model.layout.stations).values()
    guests = {(*keys[i], *run.key): (i, run) for run in runs for i in run.guests}

    @model.rows({key: i for i, key in enumerate(keys)})
    def ends_after_its_start(m: Model, i: int) -> Relation:
        r"""A run's length is for the variant to state. $E_i \ge S_i \quad \forall i$"""
        return m.end_of(i) >= m.start_of(i)

    @model.rows({(*key, side): (*guest, side) for key, guest in guests.items() for side in (1, -1)})
    def run_ends_together(m: Model, guest: tuple[int, Run, int]) -> Relation:
        r"""A task ends with its run's leader.
        $\pm (E_i - E_l) \le H (1 - z_{ilm}) \quad \forall i, l, m$"""
        i, run, side = guest
        apart = side * (m.end_of(i) - m.end_of(run.leader))
        return apart <= m.horizon * (1 - m.joins[*keys[i], *run.key])


def _keep_runs_apart(model: ShopMilp, stations: list[Station]) -> None:
    pairs = {
        (*a.key[:2], *b.key): (a, b) for each in stations for a, b in combinations(each.runs, 2)
    }
    orders = {
        (*a.key[:2], *b.key[:2]): (a, b) for pair in pairs.values() for a, b in (pair, pair[::-1])
    }
    if orders:
        model.before = binary(list(orders), doc="Task k is before l on a machine. $u_{kl}$")

    def before(a: Run, b: Run) -> Model:
        return model.before[*a.key[:2], *b.key[:2]]

    @model.rows(pairs)
    def one_goes_first(m: Model, pair: tuple[Run, Run]) -> Relation:
        r"""Of two runs on a machine, one is first.
        $u_{kl} + u_{lk} \ge y_{km} + y_{lm} - 1 \quad \forall k < l, m$"""
        a, b = pair
        return before(a, b) + before(b, a) >= presence(m, a) + presence(m, b) - 1

    @model.rows(orders)
    def one_run_at_a_time(m: Model, pair: tuple[Run, Run]) -> Relation:
        r"""It ends before the other starts.
        $S_l \ge E_k - H (1 - u_{kl}) \quad \forall k \ne l$"""
        a, b = pair
        return m.start_of(b.leader) >= m.end_of(a.leader) - m.horizon * (1 - before(a, b))


def _sequence_runs(model: ShopMilp, stations: list[Station]) -> None:
    changes = [change for station in stations for change in station.changes()]
    runs = runs_of(stations)
    model.first = binary(list(runs), doc="Run l is the first on machine m. $f_{0lm}$")
    if follows := [change.key for change in changes if change.before]:
        model.follows = binary(follows, doc="Run l comes right after run k. $f_{klm}$")
    into, out_of = defaultdict(list), defaultdict(list)
    for change in changes:
        into[change.run.key].append(chosen(model, change))
        if change.before:
            out_of[change.before.key].append(chosen(model, change))

    @model.rows({station.key: station for station in stations})
    def one_first_run(m: Model, station: Station) -> Relation:
        r"""A machine has one first run at most. $\sum_l f_{0lm} \le 1 \quad \forall m$"""
        return sum(m.first[run.key] for run in station.runs) <= 1

    @model.rows(runs)
    def one_run_before(m: Model, run: Run) -> Relation:
        r"""A run is the first, or follows one.
        $f_{0lm} + \sum_k f_{klm} = y_{lm} \quad \forall l, m$"""
        return sum(into[run.key]) == presence(m, run)

    @model.rows({key: runs[key] for key in out_of})
    def one_run_after(m: Model, run: Run) -> Relation:
        r"""At most one follows it. $\sum_l f_{klm} \le y_{km} \quad \forall k, m$"""
        return sum(out_of[run.key]) <= presence(m, run)

    @model.rows({change.key: (change.before, change) for change in changes if change.before})
    def setup_between_runs(m: Model, link: tuple[Run, Change]) -> Relation:
        r"""A run waits for the one before it, and for its setup.
        $S_l \ge E_k + \tau_{kl} f_{klm} - H (1 - f_{klm}) \quad \forall k \ne l, m$"""
        before, change = link
        ready = m.end_of(before.leader) + m.span(change.time) * chosen(m, change)
        return m.start_of(change.run.leader) >= ready - m.horizon * (1 - chosen(m, change))


def _time_setups(model: ShopMilp, stations: list[Station]) -> None:
    timed, setups = [station for station in stations if station.setup_time], defaultdict(list)
    if timed:
        model.setup = time(list(runs_of(timed)), doc=r"The setup before run l. $\sigma_{lm}$")
    for station in timed:
        for change in station.changes():
            setups[change.run.key].append(model.span(change.time) * chosen(model, change))

    @model.rows(runs_of(timed))
    def setup_takes_its_time(m: Model, run: Run) -> Relation:
        r"""A setup depends on what ran before.
        $\sigma_{lm} = \tau_{0l} f_{0lm} + \sum_k \tau_{kl} f_{klm} \quad \forall l, m$"""
        return m.setup[run.key] == sum(setups[run.key])

    @model.rows(runs_of([station for station in timed if not station.has_calendar]))
    def setup_after_time_0(m: Model, run: Run) -> Relation:
        r"""No setup begins before time 0. $S_l \ge \sigma_{lm} \quad \forall l, m$"""
        return m.start_of(run.leader) >= m.setup[run.key]


def _keep_windows(model: ShopMilp, stations: list[Station]) -> None:
    runs = runs_of(stations)
    windows = {key: model.layout.windows_for(run) for key, run in runs.items()}
    places = {(*key, w): (runs[key], w) for key in runs for w in windows[key]}
    if places:
        model.inside = binary(list(places), doc="Run l is in window w of machine m. $v_{lmw}$")

    @model.rows(runs)
    def one_window(m: Model, run: Run) -> Relation:
        r"""A run takes one window. $\sum_w v_{lmw} = y_{lm} \quad \forall l, m$"""
        return pyo.quicksum(m.inside[*run.key, w] for w in windows[run.key]) == presence(m, run)

    @model.rows(runs)
    def starts_in_window(m: Model, run: Run) -> Relation:
        r"""It begins, with any setup, once that has opened.
        $S_l - \sigma_{lm} \ge \sum_w o_{mw} v_{lmw} \quad \forall l, m$"""
        opened = sum(m.span(o) * m.inside[*run.key, w] for w, (o, _) in windows[run.key].items())
        setup = m.setup[run.key] if run.station.setup_time else 0
        return m.start_of(run.leader) - setup >= opened

    @model.rows({key: at for key, at in places.items() if windows[key[:3]][key[3]][1] < NEVER})
    def ends_in_window(m: Model, place: tuple[Run, int]) -> Relation:
        r"""It ends before that closes.
        $E_l \le c_{mw} + H (1 - v_{lmw}) \quad \forall l, m, w$"""
        run, w = place
        closes = m.span(windows[run.key][w][1])
        return m.end_of(run.leader) <= closes + m.horizon * (1 - m.inside[*run.key, w])
