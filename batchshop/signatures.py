"""Signatures that `help` can show in a line or two.

Python spells out every annotation with its modules, which buries the parameters. Editors and type
checkers read the annotations from the source, and `typing.get_type_hints` still gives them.
"""

import inspect


def shorten(public: object) -> None:
    """Leaves the annotations out of a function's signature, or out of a class's methods'."""
    if inspect.isclass(public):
        for base in public.__mro__:
            if base.__module__.startswith("batchshop."):
                for member in vars(base).values():
                    if isinstance(member, classmethod | staticmethod):
                        shorten(member.__func__)
                    elif inspect.isfunction(member):
                        shorten(member)
    elif inspect.isfunction(public) and "__signature__" not in vars(public):
        given = inspect.signature(public).parameters.values()
        bare = [each.replace(annotation=each.empty) for each in given]
        vars(public)["__signature__"] = inspect.Signature(bare)
