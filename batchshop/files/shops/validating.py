"""From drafts to a validated shop, with each fault taken back to its cell or its flag."""

from batchshop.files.shops.drafts import Document, Draft, ShopDraft
from batchshop.files.shops.jobs import JobDraft
from batchshop.files.shops.paper_problems import missing_shop_value
from batchshop.files.tables.row_parsing import Faults
from batchshop.instances.errors import MISSING, InputError, Location
from batchshop.instances.general import General

_CUT = ". If the order may be cut, give the number of parts in a column 'loads'."
_JOIN = ". If orders stay together, a column 'loads' with 1 says so."


class ShopDocument:
    """`own` has the shop's single values, and `lists` its further lists, such as `resources`."""

    def __init__(self, source: str, shop: ShopDraft, jobs: list[JobDraft]) -> None:
        self._source, self._stages, self._jobs = source, list(shop), jobs
        self.own = Draft(source)
        self.lists: dict[str, list[Draft]] = {}

    def validated(self, faults: Faults) -> General:
        document: Document = {key: [row.values for row in own] for key, own in self.lists.items()}
        document["stages"] = [stage.document() for stage in self._stages]
        document["jobs"] = [job.document() for job in self._jobs]
        try:
            return General(**self.own.values, **document)
        except InputError as error:
            for location, cause in error.faults:
                self._trace(location, cause, faults)
            faults.stop_if_any()
            raise

    def _trace(self, location: Location, cause: str, faults: Faults) -> None:
        part = self.own
        match location:
            case ("jobs", int(job), "steps", int(step), *rest):
                part = self._jobs[job].steps[step]
            case ("jobs", int(job), *rest):
                part = self._jobs[job]
                too_large = "fits no oven" in cause or "over the limits" in cause
                cause += _CUT * (too_large and self._jobs[job].may_be_cut)
            case ("stages", int(number), "machines", int(machine), *rest):
                stage = self._stages[number]
                own = stage.listed[machine]
                part = stage if rest and rest[0] in stage.values.keys() - own.values.keys() else own
            case ("stages", int(number), *rest):
                part = self._stages[number]
            case (str(name), int(number), *rest) if name in self.lists:
                part = self.lists[name][number]
            case _:
                rest = list(location)
                cause += _JOIN * ("counting each piece's" in cause)
        key = str(rest[0]) if rest else ""
        if key == "capacity" and cause.startswith(MISSING) and isinstance(part.origin, str):
            faults.say(missing_shop_value(self._source, key))
        else:
            part.report_fault(key, cause, faults)
