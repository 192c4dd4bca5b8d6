"""Which column gives the order of a job's steps, where its heading alone does not tell."""

from batchshop.files.tables.header_matching import Heading, MatchQuality
from batchshop.files.tables.raw_sheets import RawRow, cell_at
from batchshop.files.values.labels import key, label
from batchshop.files.values.numbers import is_number


def with_steps_settled(headings: list[Heading], lines: list[RawRow]) -> list[Heading]:
    """Numbered tasks of a job are its steps, and a column of numbers goes before one of names."""

    def texts(at: int) -> list[str]:
        return [text for line in lines if (text := label(cell_at(line.cells, at)))]

    def having(*fields: str) -> list[int]:
        return [at for at, heading in enumerate(headings) if heading.field in fields]

    headings = list(headings)
    if any(headings[at].match is MatchQuality.EXPLICIT for at in having("step")):
        return headings
    tasks = [at for at in having("id") if key(headings[at].text) == "task"]
    owners = (texts(at) for at in having("id", "route") if at not in tasks)
    if tasks and any(len(set(names)) < len(names) for names in owners):
        for at in tasks:
            numbered = all(any(map(str.isdecimal, text)) for text in texts(at))
            if numbered and headings[at].match is not MatchQuality.EXPLICIT:
                headings[at] = headings[at]._replace(field="step", match=MatchQuality.LOOSE)
    if len(steps := having("step")) > 1:
        numbers = [at for at in steps if (own := texts(at)) and all(map(is_number, own))]
        for at in (at for at in steps if numbers and at not in numbers):
            field = "" if having("stage", "machine", "machines") else "stage"
            headings[at] = headings[at]._replace(field=field, match=MatchQuality.LOOSE)
    return headings
