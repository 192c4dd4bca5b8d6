"""Why a shop has no schedule: a few of its rules that cannot hold together."""

from dataclasses import dataclass
from typing import Literal

Rule = Literal["deadline", "max_wait", "within", "min_load", "open", "staffed", "resource", "fixed"]

_PLACES: dict[Rule, tuple[str, ...]] = {
    "deadline": ("job",),
    "max_wait": ("job", "step"),
    "within": ("job", "step"),
    "min_load": ("stage", "machine"),
    "open": ("stage", "machine"),
    "staffed": ("stage", "machine"),
    "resource": ("resource",),
    "fixed": ("job", "step"),
}


@dataclass(frozen=True)
class ConflictingRule:
    """One rule of a conflict. Steps, stages and machines count from 1."""

    rule: Rule
    message: str
    job: str | None = None
    step: int | None = None
    stage: int | None = None
    machine: int | None = None
    resource: str | None = None

    def __str__(self) -> str:
        return self.message

    def to_dict(self) -> dict[str, object]:
        """Returns the rule with its place and its message, for JSON."""
        place = {key: getattr(self, key) for key in _PLACES[self.rule]}
        return {"rule": self.rule, **place, "message": self.message}
