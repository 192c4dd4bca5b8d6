"""Lists of machines as people and programs write them: K1|K2, K1/K2, K1 or K2, [1 2]."""

import re
from collections.abc import Collection, Iterable

from batchshop.files.notes import notice
from batchshop.files.shops.jobs import machine_list
from batchshop.files.tables.row_parsing import Row
from batchshop.files.values.labels import normalized

_FIELDS = ("machine", "machines")
_BRACKETED = re.compile(r"\[([^][]*)\]|\{([^{}]*)\}|\(([^()]*)\)")
_QUOTED = re.compile(r"'([^']+)'|\"([^\"]+)\"")
_SIGNS = re.compile(r"[/\\|]| or ")


def respell_machine_lists(rows: list[Row], machines: list[Row]) -> None:
    """Puts commas between the names. A name from the sheet `machines` stays whole."""
    cells = [(row, field) for row in rows for field in _FIELDS if field in row.text]
    listed = {normalized(name) for name in _texts(machines, "machine")}
    stages = {normalized(name) for name in _texts([*rows, *machines], "stage")}
    texts = {
        text: None
        for text in dict.fromkeys(row.text[field] for row, field in cells)
        if listed.isdisjoint(_stems(text)) and stages.isdisjoint(_stems(text))
    }
    alone = listed | {normalized(name) for text in texts for name in _surely_listed(text)}
    saved = any(row.table.is_saved_shop for row in rows[:1])  # whose lists all have commas
    lists = {text: machine_list(text) if saved else _names(text, alone) for text in texts}
    if not saved and any(len(names) > 1 for names in lists.values()):
        for row, field in cells:
            if (names := lists.get(text := row.text[field])) and names != machine_list(text):
                row.text[field] = ", ".join(names)
    for row, field in cells:
        if len(lists.get(text := row.text[field], ())) == 1 and _SIGNS.search(text):
            notice(f"{row.place(field)}: {text!r} is one machine. Commas would make it several.")
            break


def _texts(rows: Iterable[Row], field: str) -> set[str]:
    return {row.text[field] for row in rows if field in row.text}


def _stems(text: str) -> tuple[str, str]:
    """Machines without names of their own are numbered after their stage or their row."""
    return normalized(text), re.sub(r" \d+$", "", normalized(text))


def _surely_listed(text: str) -> list[str]:
    if match := _BRACKETED.fullmatch(text):
        text = "".join(match.groups("")).strip() or text
        if quoted := _QUOTED.findall(text):
            return ["".join(pair) for pair in quoted]
    names = machine_list(text)
    return names if len(names) > 1 or '"' in text else _parts(text.split("|")) or names


def _names(text: str, alone: Collection[str]) -> list[str]:
    """A slash or a space may be part of a name, so the parts must look like machines."""
    names = _surely_listed(text)
    if len(names) > 1 or '"' in text:
        return names
    for parts, enough in ((_parts(_SIGNS.split(names[0])), any), (names[0].split(), all)):
        alike = len({re.sub(r"\d+", "0", part) for part in parts}) == 1 < len(set(parts))
        if len(parts) > 1 and (alike or enough(normalized(part) in alone for part in parts)):
            return parts
    return names


def _parts(pieces: Iterable[str]) -> list[str]:
    return [piece.strip() for piece in pieces if piece.strip()]
