"""One view of every tabular source: an xlsx file, a folder of CSV files, or DataFrames."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache, partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

from batchshop.files.decoding import decode, read_bytes
from batchshop.files.notes import AmbiguousInput
from batchshop.files.tables import raw_sheets
from batchshop.files.tables.header_matching import Vocabulary
from batchshop.files.tables.raw_sheets import RawRow, RawSheet
from batchshop.files.tables.sheet_schemas import SHEETS
from batchshop.files.tables.xlsx_reader import worksheets
from batchshop.instances.errors import InputError, unknown

TEXT_ENDINGS = (".csv", ".tsv")

Loader = Callable[[Vocabulary], RawSheet]  # the words to look for tell the header and the separator


class Workbook(NamedTuple):
    """Sheets by name, each loaded on demand. A single table is one sheet with the name ""."""

    source: str
    sheets: Mapping[str, Loader]
    hidden: Collection[str] = ()

    def best(self, vocabulary: Vocabulary, names: Iterable[str]) -> tuple[str, RawSheet]:
        """Returns the named sheet whose header fits best. Visible sheets are preferred."""
        loaded = {name: self.sheets[name](vocabulary) for name in names}
        if not loaded:
            raise InputError(f"{self.source}: has no sheet of jobs")

        def fit(name: str) -> tuple[bool, int]:
            return loaded[name].score > 2 and name not in self.hidden, loaded[name].score

        most = max(map(fit, loaded))
        best = [name for name in loaded if fit(name) == most]
        if len(best) > 1 and most[1]:
            cause = f"the sheets {', '.join(best)} all fit. Choose with --sheet."
            raise AmbiguousInput(f"{self.source}: {cause}", ["sheet"])
        return best[0], loaded[best[0]]

    def named(self, name: str) -> str:
        """The name of a sheet that the user asked for. A single table has none."""
        if "" in self.sheets:
            return ""
        if name not in self.sheets:
            raise InputError(f"{self.source}: {unknown('sheet', name, self.sheets)}")
        return name


def from_xlsx(source: str, data: bytes) -> Workbook:
    found = worksheets(source, data)
    loaders = {
        name: partial(_from_cells, f"{source}, sheet {name}", sheet.rows, lettered=True)
        for name, sheet in found.items()
    }
    return Workbook(source, loaders, {name for name, sheet in found.items() if sheet.hidden})


def from_folder(folder: Path, encoding: str | None) -> Workbook:
    @cache
    def text(path: Path) -> str:
        return decode(read_bytes(path), str(path), encoding)

    def load(path: Path, vocabulary: Vocabulary) -> RawSheet:
        return raw_sheets.from_text(str(path), text(path), vocabulary)

    loaders: dict[str, Loader] = {}
    for path, name in sheet_names(folder).items():
        if name in loaders:
            raise InputError(f"{folder}: has two files named {name}. Keep one.")
        loaders[name] = partial(load, path)
    if not loaders:
        raise InputError(f"{folder}: is a folder without CSV files, such as jobs.csv")
    return Workbook(str(folder), loaders)


def sheet_names(folder: Path) -> dict[Path, str]:
    """Each CSV file's sheet. Spreadsheets export the sheet jobs of shop.xlsx as shop-jobs.csv."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    names = {}
    for path in paths:
        if path.suffix.lower() in TEXT_ENDINGS and not path.name.startswith("."):
            last = re.split(r"[-_] ?", path.stem)[-1]
            names[path] = last if last.lower() in SHEETS else path.stem
    stems = {path.stem.removesuffix(name) for path, name in names.items() if name.lower() in SHEETS}
    return names if len(stems) == 1 else {path: path.stem for path in names}


def from_text(source: str, text: str) -> Workbook:
    return Workbook(source, {"": partial(raw_sheets.from_text, source, text)})


def from_frame(frame: raw_sheets.Frame) -> Workbook:
    return Workbook("the DataFrame", {"": partial(raw_sheets.from_frame, "the DataFrame", frame)})


def from_frames(frames: Mapping[object, raw_sheets.Frame]) -> Workbook:
    loaders = {
        str(name): partial(raw_sheets.from_frame, f"the DataFrame {name}", frame)
        for name, frame in frames.items()
    }
    return Workbook("the DataFrames", loaders)


def from_cells(source: str, rows: Iterable[Iterable[object]]) -> Workbook:
    return Workbook(source, {"": partial(_from_cells, source, [list(row) for row in rows])})


def _from_cells(
    source: str, rows: list[list[object]], vocabulary: Vocabulary, lettered: bool = False
) -> RawSheet:
    sheet = raw_sheets.from_rows(source, map(RawRow, count(1), rows), vocabulary)
    return sheet._replace(lettered=lettered)
