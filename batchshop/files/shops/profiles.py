"""Values that change with time: the sheets `resources` and `tariff`."""

import math
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterable, Mapping

from batchshop.files.notes import notice
from batchshop.files.shops.calendars import stop_in
from batchshop.files.shops.drafts import Draft, ShopDraft
from batchshop.files.shops.name_matching import NameIndex
from batchshop.files.shops.weekly_hours import Span, WeeklyHours
from batchshop.files.tables.row_parsing import Faults, Row
from batchshop.files.tables.unit_conversion import UnitConverter
from batchshop.instances.wording import some

Profile = float | list[tuple[float, float]]


class Resources:
    """The shop's resources. It takes the rows of `shifts` and `closed` that are about them."""

    def __init__(self, rows: dict[str, list[Row]], shop: ShopDraft, faults: Faults) -> None:
        self._shop, self._faults = shop, faults
        self.names = NameIndex("resource", exact=shop.exact_names)
        self._rows: dict[str, dict[str, list[Row]]] = {}
        for row in rows.get("resources", ()):
            if name := faults.parsed(row, "resource", str):
                self._add(name, "resources", row)
        for role in rows.keys() & {"shifts"}:
            rows[role] = [row for row in rows[role] if not self._takes_shift(row)]
        for role in rows.keys() & {"closed"}:
            rows[role] = [row for row in rows[role] if not self._takes_stop(row)]

    def drafts(
        self, weekly: WeeklyHours, converter: UnitConverter, held: Collection[str]
    ) -> list[Draft]:
        """Returns the resources, once the machines have their hours. Pieces take the `held`."""
        drafts = []
        for name, rows in self._rows.items():
            listed, shifts = rows.get("resources", []), rows.get("shifts", [])
            amount = _dated(listed, "amount", self._faults)
            if shifts:
                amount = self._in_shifts(name, amount, shifts, weekly)
            elif amount is None:
                self._faults.add(listed[0], "amount", "is empty, but needs a value")
            if stops := [stop_in(row, converter, self._faults) for row in rows.get("closed", ())]:
                away = [[stop] for stop in stops if stop]
                amount = _combined(amount, away, lambda usual, on: 0 if on else usual)
            if shifts and name not in held and isinstance(amount, list):
                amount = _through_pauses(name, amount, self._shop)
            drafts.append(draft := Draft(first := (listed or shifts)[0]))
            draft.set("id", name, first, "resource")
            draft.set("amount", amount, first)
        return drafts

    def note_unused(self, taken: Collection[str]) -> None:
        if idle := [name for name in self._rows if name not in taken]:
            notice(f"no machine needs {some(list(map(repr, idle)), 5)}, and no piece holds any")

    def has_shifts(self, name: str) -> bool:
        return "shifts" in self._rows.get(name, ())

    def _add(self, name: str, role: str, row: Row) -> None:
        self.names.add(name := self.names.find(name) or name)
        self._rows.setdefault(name, {}).setdefault(role, []).append(row)

    def _is_resource(self, name: str) -> bool:
        machines = (stage.machine_names() for stage in self._shop)
        return bool(self.names.find(name)) and not any(
            names.find(name) for names in (self._shop.names, *machines)
        )

    def _takes_shift(self, row: Row) -> bool:
        """The heading `resource` may also stand over machines, and `machine` over resources."""
        name, machine = row.text.get("resource"), row.text.get("machine")
        if name and not machine and "amount" not in row.number and not self.names.find(name):
            row.text["machine"] = name
            return False
        if not name and machine and self._is_resource(machine):
            name, machine = machine, None
        if not name:
            if "amount" in row.number:
                self._faults.add(row, "amount", "is a resource's, but this row names none")
            return False
        if machine or "stage" in row.text:
            way = "Give it a row of its own, and name it under the machine's needs."
            self._faults.add(row, "resource", f"stands beside a stage or a machine. {way}")
        elif self._listed_any and not self.names.find(name):
            self._faults.add(row, "resource", self.names.unknown(name))
        else:
            self._add(name, "shifts", row)
        return True

    @property
    def _listed_any(self) -> bool:
        return any("resources" in rows for rows in self._rows.values())

    def _takes_stop(self, row: Row) -> bool:
        name = row.text.get("machine", "")
        if taken := "stage" not in row.text and self._is_resource(name):
            self._add(name, "closed", row)
        return taken

    def _in_shifts(
        self, name: str, listed: Profile | None, rows: list[Row], weekly: WeeklyHours
    ) -> Profile:
        """The listed amount is that of a shift if it can be, and else that of all other times."""
        amounts = [row.number.get("amount") for row in rows]
        for row, amount in zip(rows, amounts, strict=True):
            if (amount is None and listed is None) or not 0 <= (amount or 0) < math.inf:
                self._faults.add(row, "amount", "should be a number, 0 or more")
        between = listed is not None and None not in amounts and listed not in amounts
        source, overlaps = rows[0].table.source, list[bool]()

        def amount_at(usual: float, on: list[int]) -> float:
            own = [amount for k in on if (amount := amounts[k]) is not None]
            overlaps.append(len(own) > 1)
            return math.fsum(own) if own else usual if on or between else 0

        profile = _combined(listed, [weekly.spans(row) for row in rows], amount_at)
        other = "as much as the sheet resources says" if between else "none"
        notice(f"{source}: outside its shifts, {name!r} has {other}")
        if any(overlaps):
            notice(f"{source}: where shifts of {name!r} overlap, their amounts add up")
        return profile


def _through_pauses(name: str, amounts: list[tuple[float, float]], shop: ShopDraft) -> Profile:
    """Lets a crew last while all the work that needs it is paused.

    A paused run keeps its needs, so it could not wait for the next shift if they went home.
    """
    working, pauses = list[Span](), False
    for stage in shop:
        for machine in (stage.values | part.values for part in stage.listed or [stage]):
            own = Draft("", machine)
            if name in own.amounts("needs") or name in own.amounts("setup_needs"):
                is_pausing = machine.get("unstaffed") == "pause" and "staffed" in machine
                runs_on = not is_pausing and name in own.amounts("needs")
                hours = machine.get("open" if runs_on or "staffed" not in machine else "staffed")
                windows = hours if isinstance(hours, list) else [[0.0, None]]
                working += [(start or 0.0, math.inf if to is None else to) for start, to in windows]
                pauses |= is_pausing and name in own.amounts("needs")
    if not pauses:
        return amounts
    last = 0.0

    def amount_at(usual: float, on: list[int]) -> float:
        nonlocal last
        last = usual if on else last
        return max(usual, last)

    notice(f"work that needs {name!r} keeps it while it pauses, and goes on in the next shift")
    return _combined(amounts, [working], amount_at)


def read_tariff(rows: list[Row], weekly: WeeklyHours, faults: Faults) -> Profile | None:
    """A row without days and times is the price at all other times."""
    for row in rows:
        if not 0 <= row.number.get("price", -1) < math.inf:
            faults.add(row, "price", "should be a number, 0 or more")
    hourly = [row for row in rows if row.text]
    usual = _dated([row for row in rows if not row.text], "price", faults, starts_empty=False)
    if not hourly or faults:
        return usual
    for row in (row for row in hourly if "since" in row.number):
        faults.add(
            row, "since", "is for a price that does not repeat. Leave out days, from and to."
        )
    prices, source = [row.number["price"] for row in hourly], rows[0].table.source

    def price_at(other: float, on: list[int]) -> float:
        if len({prices[k] for k in on}) > 1:
            notice(f"{source}: where rows overlap, the last one's price holds")
        return prices[on[-1]] if on else -1 if usual is None else other

    changes = _combined(usual, [weekly.spans(row) for row in hourly], price_at)
    if faults:
        return None
    changes = [change for change in changes if change[0] < weekly.end]
    if gap := next((change for change in changes if change[1] < 0), None):
        way = "Add a row with a price alone, for all other times."
        faults.say(f"{source}: has no price from {weekly.when(gap[0])}. {way}")
    # A cheap price that held for ever would draw work to the end of the year.
    highest = max(price for _, price in changes)
    return changes + [(weekly.end, highest)] * (changes[-1][1] != highest)


def _dated(
    rows: list[Row], field: str, faults: Faults, *, starts_empty: bool = True
) -> Profile | None:
    """A row holds from its `since` until the next. Without one, it holds from the beginning."""
    by_time: dict[float, Row] = {}
    for row in rows:
        if "since" in row.number and field not in row.number:
            faults.add(row, field, "is empty, but needs a value")
        elif field in row.number:
            first = by_time.setdefault(row.number.get("since", -math.inf), row)
            if first is not row:
                faults.add(row, field, f"is given twice: row {first.line.number} has it too")
    if not by_time:
        return None
    if set(by_time) == {-math.inf}:
        return by_time[-math.inf].number[field]
    if (since := min(by_time)) > 0 and not starts_empty:
        faults.add(by_time[since], "since", f"is after time 0, and no row has a {field} before it")
    values = {max(since, 0.0): by_time[since].number[field] for since in sorted(by_time)}
    return list(({0.0: 0.0} | values).items())


def _combined(
    usual: Profile | None,
    layers: Iterable[Iterable[Span]],
    value: Callable[[float, list[int]], float],
) -> list[tuple[float, float]]:
    """Returns the profile of `value`, applied to the usual level and the layers at each time."""
    base: Mapping[float, float] = dict(usual) if isinstance(usual, list) else {0.0: usual or 0.0}
    times = list(base)
    events: dict[float, list[tuple[int, int]]] = {time: [] for time in times}
    for number, spans in enumerate(layers):
        for start, end in spans:
            events.setdefault(max(start, 0.0), []).append((number, 1))
            events.setdefault(max(end, 0.0), []).append((number, -1))
    depth: dict[int, int] = {}
    changes: list[tuple[float, float]] = []
    for time in sorted(events.keys() - {math.inf}):
        for number, step in events[time]:
            depth[number] = depth.get(number, 0) + step
        on = sorted(number for number, count in depth.items() if count)
        own = value(base[times[bisect_right(times, time) - 1]], on)
        if not changes or changes[-1][1] != own:
            changes.append((time, own))
    return changes
