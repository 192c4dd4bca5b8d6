"""Column mapping: which of a sheet's columns holds which field."""

import re
import reprlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from batchshop.files.notes import listed, notice
from batchshop.files.tables.columns import Column, Kind
from batchshop.files.tables.header_matching import (
    IGNORED,
    STAGE_MARK,
    Heading,
    MatchQuality,
    Vocabulary,
    unit_in,
)
from batchshop.files.tables.header_rows import DASHES, headings_and_lines
from batchshop.files.tables.raw_sheets import RawRow, RawSheet, cell_at, is_empty
from batchshop.files.tables.sheet_schemas import SHEETS
from batchshop.files.values.bases import ORDER
from batchshop.files.values.labels import key, label
from batchshop.instances.errors import InputError, first_lines

_COPIED = ", except for a copy on the plan's sheet jobs"
_HELP = tuple(role.help[:40] for role in SHEETS.values())  # earlier templates say less after that
_OBJECTIVE_DATA = ("weight", "due")
# Words that suggest a heading's field, as in "part size". "Time" and "id" are in too many others.
_KEYWORDS = ("family", "size", "count", "weight", "release", "due", "deadline", "capacity")


class Table:
    """A sheet, and in `columns` the index of each field. `use` keeps only those to be read."""

    def __init__(self, sheet: RawSheet, vocabulary: Vocabulary) -> None:
        self.sheet, self.source, self.vocabulary = sheet, sheet.source, vocabulary
        self.headings, self.lines = headings_and_lines(sheet, vocabulary)
        self.ignored: list[int] = []  # the columns that `use` found no meaning for
        self.is_for_variant = False  # which may read those columns
        self._cells: dict[int, list[object]] = {}
        self._as_data: set[str] = set()
        self._claims = self._candidates()
        self.columns = {field: places[0] for field, places in self._claims.items()}

    def heading(self, field: str) -> Heading:
        return self.headings[self.columns[field]]

    def cell(self, line: RawRow, field: str) -> object:
        return cell_at(line.cells, self.columns[field])

    def cells(self, field: str) -> Sequence[object]:
        """The column's cells, with "" for a dash in place of a value."""
        if (at := self.columns[field]) not in self._cells:
            cells = [line.cells[at] if at < len(line.cells) else "" for line in self.lines]
            if self.vocabulary.kind(field) is not Kind.LABEL:
                cells = ["" if type(cell) is str and cell in DASHES else cell for cell in cells]
            self._cells[at] = cells
        return self._cells[at]

    def filled(self, field: str) -> list[object]:
        cells = self.cells(field) if field in self.columns else ()
        return [cell for cell in cells if type(cell) is not str or cell]

    def has(self, field: str) -> bool:
        """Whether the column is there, with anything in it."""
        return field in self.columns and not all(map(is_empty, self.cells(field)))

    @property
    def settled_fields(self) -> list[str]:
        """The fields that one column has beyond doubt."""
        alone = (field for field, places in self._claims.items() if len(places) == 1)
        return [field for field in alone if self.heading(field).match is not MatchQuality.LOOSE]

    @property
    def has_times(self) -> bool:
        return any(field.startswith(("time", "batch_time", STAGE_MARK)) for field in self.columns)

    @property
    def is_saved_shop(self) -> bool:
        """Whether it has the header of a shop that `write` saved as one table."""
        return {"job", "step", "stage", "objective"} <= {heading.text for heading in self.headings}

    def place(self, line: RawRow, field: str = "") -> str:
        row = f"{self.source}, row {line.number}"
        if field not in self.columns:
            return row
        cell = f" (cell {_letters(self.columns[field])}{line.number})" * self.sheet.lettered
        return f"{row}, column {self.heading(field).text!r}{cell}"

    def set_lines(self, lines: list[RawRow]) -> None:
        self.lines, self._cells = lines, {}

    def rename(self, field: str, to: str) -> None:
        self._claims[to], self.columns[to] = self._claims.pop(field), self.columns.pop(field)

    def assume(self, field: str, at: int) -> None:
        """Takes an unknown column for a field. `use` will say so in a note."""
        text = self.headings[at].text
        self.headings[at] = Heading(text, field, unit_in(text), MatchQuality.LOOSE)
        self.columns[field], self._claims[field] = at, [at]

    def claim(self, at: int, column: Column) -> None:
        """Gives a column its field, whatever its heading was matched to."""
        self.vocabulary.columns[column.field] = column
        explicit = MatchQuality.EXPLICIT
        self.headings[at] = self.headings[at]._replace(field=column.field, match=explicit)
        self._claims = self._candidates()
        self.columns = {field: places[0] for field, places in self._claims.items()}

    def keep_as_data(self, field: str) -> None:
        """Treats a known column as an unknown one, unless it was given its meaning."""
        if field in self.columns and self.heading(field).match is not MatchQuality.EXPLICIT:
            del self.columns[field]
            for at in self._claims.pop(field):
                self.headings[at] = self.headings[at]._replace(field="")
            self._as_data.add(field)

    def choose_by_names(self, field: str, names: Iterable[str]) -> None:
        """Keeps one of several columns that name the same things, as an id and a name do.

        That is the one with the most of the `names`, which other sheets use.
        """
        if len(places := self._claims.get(field, [])) < 2:
            return
        texts = {at: [label(cell_at(line.cells, at)) for line in self.lines] for at in places}
        rows = set(zip(*texts.values(), strict=True))
        used = set(names)
        if all(len(set(own)) == len(rows) for own in texts.values()):
            self.columns[field] = max(places, key=lambda at: len(used.intersection(texts[at])))
            self._claims[field] = [self.columns[field]]

    def take_first_as_id(self, *, even_if_headed: bool = False) -> None:
        """A first column without a heading names the rows, as in a matrix of times."""
        first = next(iter(self.headings), None)
        if (
            first
            and "id" not in self.columns
            and not (first.field if even_if_headed else first.text)
        ):
            names = {label(cell_at(line.cells, 0)) for line in self.lines} - {""}
            if len(names) == len(self.lines):
                self.columns["id"], self._claims["id"] = 0, [0]

    def leave_out(self, field: str, consequence: str) -> None:
        """Drops a known column, and says what follows from that."""
        if self.has(field):
            text = self.heading(field).text
            notice(f"{self.source}: the column {text!r} is not used: {consequence}")
        for at in self._claims.pop(field, ()):
            self.headings[at] = self.headings[at]._replace(field=IGNORED)
        self.columns.pop(field, None)

    def use(
        self, required: Collection[str], optional: Collection[str], *, come_along: bool = False
    ) -> None:
        """Keeps these fields. Any other column is named in a note, or stops the reading.

        With `come_along`, the note says that they are copied to the plan.
        """
        wanted = [*required, *optional]
        self.columns = {field: at for field, at in self.columns.items() if field in wanted}
        unused = self.ignored = list(self._unused())
        doubts = self._suspected_typos(
            unused, [field for field in wanted if field not in self.columns]
        )
        faults = [*self._ties(), *doubts.values()]
        faults += [self.missing(f) for f in required if f not in self.columns and f not in doubts]
        if faults:
            raise InputError(first_lines([f"{self.top}: {fault}" for fault in faults]))
        if titles := [t for t in self.sheet.title if not label(t.cells[0]).startswith(_HELP)]:
            notice(f"{self.source}: ignored row {titles[0].number} and any others above the header")
        if self.is_for_variant and (kept := [at for at in unused if self.headings[at].text]):
            texts = listed(self.headings[at].text for at in kept)
            notice(f"{self.source}: only the variant can use {texts}, as data")
            unused = [at for at in unused if at not in kept]
        if unused:
            names = (
                repr(self.headings[at].text) if self.headings[at].text else f"number {at + 1}"
                for at in unused
            )
            which = f"the column{'s' * (len(unused) > 1)} {', '.join(names)}"
            copied = come_along and all(self.headings[at].text for at in unused)
            notice(f"{self.source}: ignored {which}{_COPIED * copied}")
        for field in self.columns:
            self._note_loose_match(self.heading(field))

    def require_rows(self) -> None:
        if not self.lines:
            raise InputError(f"{self.source}: has no rows under the header")

    @property
    def top(self) -> str:
        return f"{self.source}, row {self.sheet.header.number}"

    def missing(self, field: str) -> str:
        seen = reprlib.Repr()
        seen.maxlist = 20
        among = seen.repr([heading.text for heading in self.headings if heading.text])
        name = field.removeprefix(STAGE_MARK)
        odd = (h for h in self.headings if h.unit and not h.field and "time" in field)
        why = "".join(f" {h.text!r} is in {h.unit!r}, which is no unit of time." for h in odd)
        way = f" Name one with --column {name}=HEADER." * ("batch" not in self.vocabulary.columns)
        if field == "time" and "id" in self.vocabulary.columns:
            way += " Or name a column for each stage with --stage."
        return f"no column is {name!r}, among {among}.{why}{way}"

    def _candidates(self) -> dict[str, list[int]]:
        """Returns, for each field, the columns that have the best claim to it."""
        claims = defaultdict(list)
        for at, heading in enumerate(self.headings):
            if heading.field in ("", IGNORED):
                continue
            if heading.match <= MatchQuality.OWN_NAME or not self._holds_only_words(
                at, heading.field
            ):
                for field in self.vocabulary.given_fields(heading.text) or [heading.field]:
                    claims[field].append((self._rank(heading), at))
        return {
            field: [at for rank, at in own if rank == min(own)[0]] for field, own in claims.items()
        }

    def _rank(self, heading: Heading) -> tuple[int, int]:
        """Among the job's names, and among loose words, the earlier in the list is the likelier."""
        column = self.vocabulary.columns.get(heading.field)
        if column and (heading.match is MatchQuality.LOOSE or heading.field in ("id", "job")):
            words = [key(word) for word in (*column.names, *column.loose_synonyms)]
            own = key(heading.name)
            return heading.match, words.index(own) if own in words else len(words) + (
                heading.basis == ORDER
            )
        if heading.match is MatchQuality.OWN_NAME and heading.field == "time":
            return MatchQuality.SYNONYM, 0  # "time" says less than "duration" does
        return heading.match, 0

    def _holds_only_words(self, at: int, field: str) -> bool:
        """Whether a column holds only words where the field needs numbers: ready, yes or no."""
        if self.vocabulary.kind(field) is Kind.LABEL or field.startswith(("time", STAGE_MARK)):
            return False
        texts = {label(cell_at(line.cells, at)) for line in self.lines}.difference(DASHES)
        return bool(texts) and not any(re.search(r"\d|^#", text) for text in texts)

    def _unused(self) -> Iterator[int]:
        used = set(self.columns.values())
        for at, heading in enumerate(self.headings):
            below = (cell_at(line.cells, at) for line in self.lines)
            if at not in used and heading.field != IGNORED and not all(map(is_empty, below)):
                yield at

    def _ties(self) -> Iterator[str]:
        for field in self.columns:
            if len(places := self._claims[field]) > 1:
                yield (
                    f"the columns {listed(self.headings[at].text for at in places)} could each be "
                    f"{field.removeprefix(STAGE_MARK)}. Keep one, and rename or delete the rest."
                )

    def _suspected_typos(self, unused: list[int], absent: list[str]) -> Mapping[str, str]:
        """An error message for each field that an unknown column was probably meant to be."""
        rules = [
            f for f in self.vocabulary.columns if f not in (*self.columns, *_OBJECTIVE_DATA, "id")
        ]
        known = {heading.field for heading in self.headings}
        typos = {*absent, *rules} - known - {"instance", *self._as_data}
        doubts = {}
        for at in unused:
            if (heading := self.headings[at]).field or heading.unit:
                continue
            words = re.findall(r"[^\W_]+", heading.text.casefold())
            within = (w for w in words if w in absent and w in _KEYWORDS and w not in known)
            meant = self.vocabulary.misspelled_field(heading.text, typos) or next(within, None)
            if meant and not self._holds_only_words(at, meant):
                name = meant.removeprefix(STAGE_MARK)
                way = "Rename it to that" if name == meant else "Spell it and the stage alike"
                doubts[meant] = (
                    f"the column {heading.text!r} looks like {name!r}. {way}, or "
                    f'leave it out with --column "ignore={heading.text}".'
                )
        return doubts

    def _note_loose_match(self, heading: Heading) -> None:
        is_loose = heading.match is MatchQuality.LOOSE and not heading.basis
        if is_loose and heading.field in self.vocabulary.columns:
            meaning = self.vocabulary.columns[heading.field].meaning.replace("`", "")
            if heading.field == "weight":
                meaning += ": a larger number counts more"
            notice(
                f"{self.source}: read the column {heading.text!r} as {heading.field} ({meaning}). "
                f'--column "ignore={heading.text}" leaves it out.'
            )


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
