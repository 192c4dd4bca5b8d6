"""The CP-SAT model of a shop with variants, on the data's grid where that loses nothing."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from ortools.sat.python.cp_model import SatParameters

from batchshop.instances.general import Shop
from batchshop.instances.grid import Grid
from batchshop.models.general import cp_sat as host
from batchshop.models.general import sat_cuts, sat_objective
from batchshop.models.general.sat_base import ShopSat
from batchshop.models.scope import Scope
from batchshop.models.variants import binding
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends import cp_sat
from batchshop.solvers.backends.disjunctive import Label, Linear
from batchshop.solvers.backends.protocol import Value
from batchshop.solvers.backends.sat_grid import FLOORED, WHOLE, Fit, Rounding, fitting
from batchshop.solvers.backends.sat_translation import SatTranslation
from batchshop.solvers.garbage import without_garbage_collection
from batchshop.variants.shop import TwistedShop

ASSUMES = ()
pins = binding.pins

_FINE_UNITS = 10**8  # in the user's one; what rounding loses is then far below any tolerance
_LATEST, _LATEST_PRICED = 10**13, 2**43  # a horizon in the model's units; and times a tariff
_ROUNDED_TICKS = 3.0  # by which a time is off, where the plain shop's data are on no grid
_LP_SEARCHES = ("max_lp", "quick_restart_max_lp", "reduced_costs", "pseudo_costs")
_TIDY_DECIMALS = 3
_NOISE, _DRIFT = 5e-8, 2e-5  # what widened rows can take from one time, and from a chain of them


def nonzeros(shop: TwistedShop, scope: Scope) -> int:
    """Estimates the model's size."""
    return host.nonzeros(shop.ticks, scope) + binding.nonzeros(shop)


def build(shop: TwistedShop, scope: Scope, *, lp: bool | None = None) -> ShopSat:
    """Builds the model. `lp` overrides the choice of whether a lone worker uses the LP."""
    fit = fit_of(shop)
    return on_grid(shop, scope, fit if fit and fit.is_exact else None, lp)


@without_garbage_collection()
def on_grid(shop: TwistedShop, scope: Scope, fit: Fit | None, lp: bool | None = None) -> ShopSat:
    """Builds the model on that grid, or else on a fine one. An inexact one gives no bounds."""
    ticks, program, roundings = shop.ticks, shop.definitions.program, _roundings(shop)[0]
    horizon = scope.horizon / ticks.grid.value(1)
    per_tick = int(ticks.grid.step / fit.tick) if fit else _fine_units(ticks, horizon)
    own = Scope(False, horizon, free_lengths=shop.host.free_lengths, per_tick=per_tick)
    model = host.shop_rules(ticks, own, lp)
    terms = {str(term): _term(model, term) for term in shop.general.multipliers}
    sat_cuts.add_cuts(model)
    images = _images(shop, model, terms)
    if not model.has_exact_prices:
        energy = shop.definitions.shared[Label("terms", ("energy_cost",))]
        roundings = list(roundings)
        roundings[energy] = roundings[energy]._replace(jump=math.inf)
    grid = model.scale, model.horizon, bool(fit and (fit.unbiased or not fit.falling))
    translation = SatTranslation(model, program, images, roundings, *grid)
    translation.add_rows()
    model.objective_per_tick = translation.minimise()
    model.images, model.is_on_grid = translation.images, fit is not None
    model.open_above, model.open_below = translation.open_above, translation.open_below
    _name_variables(shop, model)
    model.needs_lp = not (fit and fit.is_exact) or rewards_delay(shop)
    if model.needs_lp:
        model.tune = partial(_tune_for_the_lp, model.tune)  # type: ignore[method-assign]
    return model


def read(shop: TwistedShop, model: ShopSat, value: Value) -> Schedule:
    """Returns a solution's schedule. On a fine grid, times that are nearly round become so."""
    general, noise = host.read(shop.ticks, model, value), 0.0
    if not model.is_on_grid:
        times = (time for row in general for time in (row.start, row.end))
        noise = _DRIFT if all(_tidy(time, _DRIFT) == _tidy(time, 1) for time in times) else _NOISE
        general = Schedule(
            row._replace(start=_tidy(row.start, noise), end=_tidy(row.end, noise))
            for row in general
        )

    def value_of(column: int) -> float:
        terms, constant = model.images[column]
        parts = (f * value(model.get_int_var_from_proto_index(k)) for k, f in terms.items())
        return _tidy(constant + sum(parts), noise)

    return binding.solved(shop, general, value_of)


def fit_of(shop: TwistedShop) -> Fit | None:
    """Returns the grid that suits the shop and its variants, if there is one."""
    fit = _roundings(shop)[1]
    is_too_rough = fit and not fit.is_exact and shop.host.free_lengths  # it may lack their lengths
    return None if is_too_rough else fit


def rewards_delay(shop: TwistedShop) -> bool:
    """Returns whether the objective can plainly fall as a time grows."""
    program, roundings = shop.definitions.program, _roundings(shop)[0]
    return any(roundings[k].loss(factor) for k, factor in program.objective.terms.items())


def _tune_for_the_lp(tune: Callable[[SatParameters], None], parameters: SatParameters) -> None:
    """Gives every worker the LP. Without it, a time that pays to be late rises tick by tick."""
    tune(parameters)
    cp_sat.stay_stoppable(parameters)
    parameters.linearization_level = 2
    parameters.subsolvers.clear()
    if 1 < parameters.num_workers <= len(_LP_SEARCHES):
        parameters.subsolvers.extend(_LP_SEARCHES[: parameters.num_workers])
        parameters.num_full_subsolvers = parameters.num_workers


def _tidy(value: float, noise: float) -> float:
    nearest = round(value, _TIDY_DECIMALS) + 0.0
    return nearest if abs(nearest - value) < noise else value


def _roundings(shop: TwistedShop) -> tuple[list[Rounding], Fit | None]:
    """Returns what rounding does to each column, and a grid on which it loses nothing, if any."""
    if "roundings" not in shop.kept:
        shop.kept["roundings"] = _derive_roundings(shop)
    return shop.kept["roundings"]


def _derive_roundings(shop: TwistedShop) -> tuple[list[Rounding], Fit | None]:
    program, ticks = shop.definitions.program, shop.ticks
    time = Rounding(above=_ROUNDED_TICKS) if ticks.clock.rounded else FLOORED
    roundings, single = [], []
    for number, (label, lower, upper, integer) in enumerate(program.columns):
        name = label.name if shop.definitions.shared.get(label) == number else ""
        if lower == upper:
            roundings.append(Rounding(step=lower))
        elif name == "terms":
            roundings.append(_term_rounding(shop, str(label.index_[0]), time.above))
        elif name == "normal_length":
            roundings.append(time if ticks.clock.rounded else Rounding(step=ticks.grid.value(1)))
        else:
            roundings.append(WHOLE if integer else time if name else FLOORED)
        is_sum = name == "terms" and label.index_[0] not in ("makespan", "max_tardiness")
        single.append(roundings[-1].moves and not is_sum)
    if ticks.clock.rounded:
        return roundings, None
    return roundings, fitting(
        program, roundings, single, set(shop.statement.own.values()), ticks.grid.step
    )


def _term_rounding(shop: TwistedShop, term: str, ticks: float) -> Rounding:
    """Returns how a term differs from that of the schedule whose times lose up to those ticks."""
    general, arrays = shop.general, shop.ticks
    weights = [job.weight for job in general.jobs]
    every = arrays.task_count * ticks
    of_data = Rounding(above=every) if arrays.clock.rounded else Rounding(step=arrays.grid.value(1))
    powers = [each.power or 0.0 for stage in general.stages for each in stage.equipped()]
    tariff = general.tariff if isinstance(general.tariff, tuple) else [(0, general.tariff or 1.0)]
    energy = 2 * every * max(powers) * max(price for _, price in tariff)
    cost_step = arrays.objective_grid.value(arrays.price.setup_cost)
    return {
        "makespan": Rounding(above=ticks),
        "max_tardiness": Rounding(above=ticks + arrays.clock.rounded),
        "weighted_completion": Rounding(above=ticks * sum(weights)),
        "weighted_tardiness": Rounding(above=(ticks + arrays.clock.rounded) * sum(weights)),
        "weighted_earliness": Rounding(
            ticks * sum(weights), ticks * sum(weights) * arrays.clock.rounded
        ),
        "energy_cost": Rounding(energy, energy),
        "tardy_jobs": Rounding(jump=sum(weights), step=_common_step(weights)),
        "moved": Rounding(jump=len(general.previous or ())),
        "oven_time": of_data,
        "setup_time": of_data,
        "setup_cost": Rounding(step=cost_step if arrays.whole else math.pi),
    }[term]


def _common_step(values: list[float]) -> float:
    grid = Grid.fitting(values)
    return grid.value(1) if grid.exact else math.pi  # which fits no grid


def _fine_units(ticks: Shop, horizon: float) -> int:
    """Returns the units in a tick of the finest decimal grid that the solver's numbers hold."""
    if ticks.clock.rounded:
        return 1
    dearest = float(ticks.tariff.price.max()) if ticks.price.energy_cost else 0.0
    room = min(_LATEST, _LATEST_PRICED / max(dearest, 1e-9)) / horizon
    wanted = _FINE_UNITS * max(ticks.grid.step, Fraction(1, 100))
    return 10 ** max(min(math.floor(math.log10(room)), math.ceil(math.log10(wanted))), 0)


def _term(model: ShopSat, term: str) -> Linear:
    """Adds a term, and returns it in the user's unit."""
    shop, factors = model.layout.shop, dict[int, float]()
    worth = shop.objective_grid.value(getattr(shop.price, term)) / model.unit
    for variable, weight in sat_objective.add_term(model, term):
        factors[variable.index] = factors.get(variable.index, 0.0) + weight * worth
    return Linear(factors)


def _images(shop: TwistedShop, model: ShopSat, terms: dict[str, Linear]) -> dict[int, Linear]:
    """Returns the shared columns that the host has variables for, as sums of those."""
    images, program = {}, shop.definitions.program
    for number, label, parts in binding.supplied(shop, model):
        if label.name == "normal_length":
            length = model.new_int_var(0, int(max([0, *(n for _, n in parts)])), str(label))
            model.add(length == sum(int(ticks) * flag for flag, ticks in parts))
            images[number] = Linear({length.index: shop.ticks.grid.value(1)})
        else:
            factor = 1 / model.scale if label.name in binding.TIMES else 1.0
            images[number] = Linear({variable.index: factor for variable, _ in parts})
    pairs = {"precedes": model.before, "same_run": model.together}
    for (name, index), number in shop.definitions.shared.items():
        if name == "terms":
            images[number] = terms[str(index[0])]
        elif name in pairs and program.columns[number].lower < program.columns[number].upper:
            keys = [index, (*index[2:], *index[:2])] if name == "same_run" else [index]
            for key in keys:
                if key in pairs[name]:
                    images[number] = Linear({pairs[name][key].index: 1.0})
    return images


def _name_variables(shop: TwistedShop, model: ShopSat) -> None:
    """Files the variants' variables under their names, where the model has not taken those."""
    tables: dict[str, dict[object, object]] = {}
    for (name, index), number in shop.statement.own.items():
        for variable in model.images[number].terms:
            key = index[0] if len(index) == 1 else index
            tables.setdefault(name, {})[key] = model.get_int_var_from_proto_index(variable)
    for name, table in tables.items():
        if name not in vars(model) and not hasattr(type(model), name):
            setattr(model, name, table.get((), table))
