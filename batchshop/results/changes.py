"""What replanning has changed, as data."""

from dataclasses import asdict, dataclass, fields

from batchshop.instances.fields import Document, plain


@dataclass(frozen=True)
class Change:
    """A step, by its piece, machine and start; or with no `step` an order, by when it is done.

    The values that begin with `was` are the old plan's.
    """

    job: str
    step: int | None = None
    stage: str | None = None
    was_machine: str | None = None
    was_time: float | None = None
    machine: str | None = None
    time: float | None = None

    def to_dict(self) -> Document:
        """Returns the values that are known, for JSON."""
        known = {key: value for key, value in asdict(self).items() if value is not None}
        return {key: plain(v) if isinstance(v, float) else v for key, v in known.items()}


@dataclass(frozen=True)
class Changes:
    """Orders that became late, on time or declined, and steps that are new, moved or gone."""

    late: tuple[Change, ...] = ()
    on_time: tuple[Change, ...] = ()
    new: tuple[Change, ...] = ()
    moved: tuple[Change, ...] = ()
    gone: tuple[Change, ...] = ()
    declined: tuple[Change, ...] = ()

    def __len__(self) -> int:
        return sum(len(getattr(self, kind.name)) for kind in fields(self))

    def to_dict(self) -> Document:
        """Returns the changes of each kind, for JSON."""
        kinds = (kind.name for kind in fields(self))
        return {kind: [each.to_dict() for each in getattr(self, kind)] for kind in kinds}
