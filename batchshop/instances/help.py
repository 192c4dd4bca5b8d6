"""What `help` shows of an instance type: its keys, and none of pydantic's machinery."""

import inspect
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, get_args

from pydantic import BaseModel

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

_WIDTH = 92


class BriefHelp(ModelMetaclass):
    """`help` lists what `dir` gives for a class, and only a metaclass can change that."""

    def __init__(cls: Any, *args: Any, **keywords: Any) -> None:
        super().__init__(*args, **keywords)
        if parts := "\n".join(_parts(cls)):
            lead = "These are lists of dicts. The manual's page on the problem explains the keys."
            cls.__doc__ = f"{inspect.cleandoc(cls.__doc__ or '')}\n\n{lead}\n\n{parts}"

    def __dir__(cls) -> list[str]:
        inherited = {name for base in BaseModel.__mro__ for name in vars(base)}
        return [name for name in super().__dir__() if name[0] != "_" and name not in inherited]

    @property
    def __signature__(cls: Any) -> inspect.Signature:
        key = inspect.Parameter
        return inspect.Signature(
            [
                key(name, key.KEYWORD_ONLY, default=key.empty if it.is_required() else it.default)
                for name, it in cls.model_fields.items()
            ]
        )

    @__signature__.setter
    def __signature__(cls, _: object) -> None:
        """Pydantic sets its own, which spells out every validator."""


def _parts(model: type[BaseModel], within: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        for part in _models_in(field.annotation):
            keys = f"{within}{name}: {', '.join(part.model_fields)}"
            yield textwrap.fill(keys, _WIDTH, initial_indent="- ", subsequent_indent="  ")
            yield from _parts(part, f"{within}{name}[].")


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, ModelMetaclass) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
