"""Reading a text file: the size limit, encoding detection and strict JSON parsing."""

import codecs
import json
import re
from collections import Counter
from itertools import accumulate
from pathlib import Path

from batchshop.files.notes import AmbiguousInput, notice
from batchshop.instances.errors import InputError

MOST_BYTES = 128 * 2**20
MOST_NESTING = 32

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1259), 874, 932, 936, 949, 950)]
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]")
_CYRILLIC = re.compile(rb"(?:[\0-\x7f]|[\xa8\xc0-\xdf]*+[\xb8\xe0-\xff]*+(?![\x80-\xff]))*+")
_STRINGS = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > MOST_BYTES
            data = b"" if too_large else file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if too_large or len(data) > MOST_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MOST_BYTES // 2**20} MB")
    return data


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    encoding = encoding or _encoding_of(data, source)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"encoding: {encoding!r} is not known") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        advice = "Retype that line, or name another encoding with --encoding."
        message = f"{source}, line {line}: is not valid {encoding}. {advice}"
        raise AmbiguousInput(message, ["encoding"]) from None
    if "\0" in text:
        raise InputError(f"{source}: is not text. Save it as CSV, xlsx or JSON.")
    return text.lstrip("\ufeff").rstrip("\x1a")  # DOS ends a file with Ctrl-Z


def _encoding_of(data: bytes, source: str) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) * 8 > len(data[:400]):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeError:
        text = data.decode("utf-8", "replace")
        if len(re.findall("[^\0-\x7f]", text)) > 4 * text.count("\ufffd"):
            return "utf-8"  # with a stray byte, which a code page would hide by garbling the rest
        encoding = _code_page(data)
        notice(f"{source}: is not UTF-8, and was read as {encoding}. --encoding names another.")
        return encoding
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Guessing from a few accents goes wrong too often, so Western text is taken as Western."""
    if not _NOT_WESTERN.search(data):
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(data, cp_isolation=_CODE_PAGES).best()
    if not (guess and guess.coherence) and _CYRILLIC.fullmatch(data):
        return "cp1251"
    return guess.encoding if guess else "latin-1"


def parse_json(text: str, source: str) -> object:
    brackets = re.sub(r"[^][{}]+", "", _STRINGS.sub("", text))
    if any(depth > MOST_NESTING for depth in accumulate(1 if b in "[{" else -1 for b in brackets)):
        raise InputError(f"{source}: is nested deeper than the limit of {MOST_NESTING} levels")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{source}, {place}: is not valid JSON: {error.msg}") from None
    except ValueError as error:
        raise InputError(f"{source}: {str(error).partition(';')[0]}") from None


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    values = dict(pairs)
    if len(values) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {key!r} is repeated in one object")
    return values
