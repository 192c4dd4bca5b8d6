"""Numbers and lists of names, as messages and tables show them."""

from collections.abc import Sequence


def figure(value: float) -> str:
    """A number as people read it: with seven digits, or ten if it is round or large."""
    return f"{value:.10g}" if round(value, 3) == value or abs(value) >= 1e6 else f"{value:.7g}"


def tidy(value: float) -> float:
    """Removes the noise that adding and subtracting decimals leaves."""
    return value if float(value).is_integer() else float(f"{value:.12g}")


def counted(count: int, one: str, several: str = "") -> str:
    """A count with its noun, as in "1 job" and "2 jobs"."""
    return f"{count:,} {one if count == 1 else several or one + 's'}"


def some(names: Sequence[str], most: int | None) -> str:
    """A list of at most that many entries, the last of which may count the rest."""
    if most is not None and len(names) > most:
        names = [*names[: most - 1], f"and {len(names) - most + 1:,} more"]
    return ", ".join(names)


def percent(fraction: float | None) -> str:
    """A fraction in percent. One that matters is never rounded to 0."""
    if fraction is None:
        return "-"
    return f"{fraction:.2%}" if not 1e-6 < fraction < 5e-5 else "<0.01%"
