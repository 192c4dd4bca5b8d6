"""Fonts for users' text, which may be in a script that matplotlib's own lack."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress

from matplotlib import font_manager, rcParams
from matplotlib.font_manager import FontEntry, FontProperties, fontManager
from matplotlib.ft2font import FT2Font

from batchshop.instances.errors import InputNotice

_REGULAR_WEIGHTS = (400, "normal", "regular")
_MOST_SIGNS_NAMED = 8


def families_for(texts: Iterable[str]) -> list[str]:
    """The usual font, then installed ones for the signs that it lacks. Warns if none has them."""
    families = list(rcParams["font.family"])
    missing = {sign for text in texts if not text.isascii() for sign in text if sign.isprintable()}
    for family in families if missing else ():
        missing -= _signs_in(fontManager.findfont(FontProperties(family=[family])), missing)
    for font in _installed() if missing else ():
        if found := _signs_in(font.fname, missing):
            families.append(font.name)
            if not (missing := missing - found):
                break
    if missing:
        signs = " ".join(sorted(missing)[:_MOST_SIGNS_NAMED])
        message = (
            f"no installed font has {signs}, so the picture shows boxes. Install one that does, "
            "such as Noto Sans, or save the result as .html."
        )
        warnings.warn(message, InputNotice, stacklevel=2)
    return families


def _installed() -> Iterator[FontEntry]:
    yield from _plainest_first(fontManager.ttflist)
    # Matplotlib lists the fonts once, on its first run, and misses any installed since.
    listed, count = {font.fname for font in fontManager.ttflist}, len(fontManager.ttflist)
    for path in set(font_manager.findSystemFonts()) - listed:
        with suppress(OSError, RuntimeError):
            fontManager.addfont(path)
    yield from _plainest_first(fontManager.ttflist[count:])


def _plainest_first(fonts: Iterable[FontEntry]) -> list[FontEntry]:
    # A font of last resort has every sign, and draws each as a box.
    real = (
        f
        for f in fonts
        if f.style == "normal" and "lastresort" not in f.name.lower().replace(" ", "")
    )
    return sorted(
        real,
        key=lambda f: (
            f.weight not in _REGULAR_WEIGHTS,
            "Sans" not in f.name,
            "Mono" in f.name,
            f.name,
        ),
    )


def _signs_in(path: str, signs: set[str]) -> set[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return set()
    return {sign for sign in signs if font.get_char_index(ord(sign))}
