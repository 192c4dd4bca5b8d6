"""The API reference shows a field's type without the validators that are attached to it."""

from typing import get_type_hints

from pydantic import BaseModel
from sphinx.application import Sphinx

import batchshop


def strip_validators(app: Sphinx) -> None:
    for name in batchshop.__all__:
        member = getattr(batchshop, name)
        if isinstance(member, type) and issubclass(member, BaseModel):
            plain = get_type_hints(member)
            member.__annotations__ = {field: plain[field] for field in member.__annotations__}


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", strip_validators)
