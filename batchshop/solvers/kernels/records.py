"""Arrays of records with typed, named fields, which kernels read and write as attributes."""

import inspect
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, ClassVar, Protocol, Self, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

Index = Annotated[int, np.uint32]
"""A number that is never negative, so that a kernel need not test it before indexing with it."""

Small = Annotated[int, np.int32]

_Row = TypeVar("_Row")


class Table(Protocol[_Row]):
    """A structured NumPy array, as a type checker is to see it. A field's name gives its column."""

    shape: tuple[int, ...]

    @overload
    def __getitem__(self, at: int | tuple[int, int]) -> _Row: ...
    @overload
    def __getitem__(self, at: str) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, at: NDArray[Any]) -> Self: ...
    def __setitem__(self, at: int | str, value: _Row | ArrayLike) -> None: ...
    def __iter__(self) -> Iterator[_Row]: ...
    def __len__(self) -> int: ...
    def copy(self) -> Self: ...


class Record:
    """A row of a table. Subclasses list fields of `int`, `float`, `bool`, `Small` or `Index`."""

    _dtype: ClassVar[np.dtype[np.void]]

    def __init_subclass__(cls) -> None:
        hints = inspect.get_annotations(cls).items()
        fields = [(name, getattr(hint, "__metadata__", [hint])[0]) for name, hint in hints]
        if hidden := [name for name, _ in fields if hasattr(np.record, name)]:
            raise TypeError(
                f"{cls.__name__}: in Python, NumPy's own attributes would hide {hidden}"
            )
        # With np.record, fields are attributes in Python too, so kernels can be run interpreted.
        cls._dtype = np.dtype((np.record, np.dtype(fields, align=True)))

    @classmethod
    def table(cls, shape: int | tuple[int, int], /, **columns: ArrayLike) -> Table[Self]:
        """Returns a table of zeros, but for the columns that are given."""
        table = np.zeros(shape, cls._dtype)
        for name, column in columns.items():
            table[name] = column
        return cast(Table[Self], table)

    @classmethod
    def joined(cls, tables: Sequence[Table[Self]]) -> Table[Self]:
        """Returns the tables, one below the other."""
        return cast(Table[Self], np.concatenate(cast(Any, tables), dtype=cls._dtype))

    @classmethod
    def itemsize(cls) -> int:
        """Returns the size of one record, in bytes."""
        return cls._dtype.itemsize
