"""Rows that only speed the MILP up: ones that others imply, and a reduced model's own."""

from batchshop.models.general.layout import Run, Station
from batchshop.models.general.milp_base import ShopMilp
from batchshop.models.general.variables import entries, presence, work
from batchshop.models.pyomo_model import Model, Relation


def add_cuts(model: ShopMilp) -> None:
    """Adds the implied rows, and to a reduced model also its caps and symmetry cuts."""
    if model.layout.has_cuts:
        if model.layout.shop.price.makespan:
            _add_up_work(model)
        _enter_each_family(model)
    if model.layout.reduced:
        _cap_times(model)
        _break_symmetries(model)


def _add_up_work(model: ShopMilp) -> None:
    @model.rows({station.key: station for station in model.layout.stations})
    def work_fits_makespan(m: Model, station: Station) -> Relation:
        r"""A cut: a machine's work lies between its least head and tail.
        $C_{\max} \ge h_m + \sum_l p_{lm} y_{lm} + \sum_{k,l} \tau_{kl} f_{klm} + t_m
        \quad \forall m$"""
        busy = sum(m.span(time) * flag for flag, time in work(m, station))
        return m.makespan >= m.span(m.layout.idle_time(station)) + busy


def _enter_each_family(model: ShopMilp) -> None:
    stations = [station for station in model.layout.stations if station.has_setups]
    ways = {station: entries(model, station) for station in stations}

    @model.rows({run.key: run for each in stations if len(ways[each]) > 1 for run in each.runs})
    def family_is_set_up(m: Model, run: Run) -> Relation:
        r"""A cut: a machine changes to each family that it runs.
        $\sum_{k \notin F} \sum_{l \in F} f_{klm} \ge x_{im} \quad \forall F, i \in F, m$"""
        return sum(ways[run.station][run.family]) >= m.on[run.key]


def _cap_times(model: ShopMilp) -> None:
    layout = model.layout
    tasks = {key: i for i, key in enumerate(layout.keys)}

    @model.rows({key: i for key, i in tasks.items() if layout.head[i]})
    def starts_after_head(m: Model, i: int) -> Relation:
        r"""A cut: a task waits for its own route and for a window. $S_i \ge h_i \quad \forall i$"""
        return m.start_of(i) >= m.if_made(i, layout.head[i])

    @model.rows(tasks)
    def no_worse_than_known(m: Model, i: int) -> Relation:
        r"""A cap: any later, and the best known schedule is better.
        $E_i \le L_i \quad \forall i$"""
        return m.end_of(i) <= m.if_made(i, layout.latest[i])


def _break_symmetries(model: ShopMilp) -> None:
    layout = model.layout

    @model.rows({layout.keys[i]: (k, i) for k, i in layout.piece_order()})
    def pieces_in_order(m: Model, pair: tuple[int, int]) -> Relation:
        r"""Equal pieces start in the order of their numbers. $S_{i-1} \le S_i \quad \forall i$"""
        return m.start_of(pair[0]) <= m.start_of(pair[1])

    @model.rows({run.key: (run, earlier) for run, earlier in layout.twin_order()})
    def twins_in_order(m: Model, case: tuple[Run, list[Run]]) -> Relation:
        r"""Equal machines are in the order of their first leaders.
        $y_{lm} \le \sum_{k<l} y_{k,m-1} \quad \forall l, m$"""
        run, earlier = case
        return presence(m, run) <= sum(presence(m, each) for each in earlier)
