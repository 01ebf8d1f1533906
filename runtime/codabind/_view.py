"""What every generated class can do, whatever the file format."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from types import TracebackType
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar, cast

import attrs
import numpy as np
from numpy.typing import NDArray

from codabind import _archives
from codabind._members import Container, Member
from codabind._source import Source, SourceLike, as_source
from codabind._time import tai_to_utc

if TYPE_CHECKING:
    import pandas
    import pyarrow
    import xarray

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)


@attrs.frozen(eq=False)
class Partial(Generic[T_co]):
    """A field that only some records of an array have."""

    present: NDArray[np.bool_]
    """For each record of the array, whether it has the field."""
    values: T_co
    """The field, for just those records, in order."""


@attrs.frozen(eq=False, repr=False)
class View:
    """A record, an array of records or a product. Fields decode on first use."""

    LAYOUT: ClassVar[Container[Member]]

    _cache: dict[str, Any] = attrs.field(factory=dict, init=False)

    # `_as` is never passed. It lets each generated property state the type, with no cast.
    def _get(self, name: str, _as: T | None = None) -> T:
        if name not in self._cache:
            self._cache.setdefault(name, self._load(name))
        return cast("T", self._cache[name])

    def _datetime(self, name: str, _as: T | None = None) -> T:
        return cast("T", self._moments(name, utc=False))

    def _utc(self, name: str, _as: T | None = None) -> T:
        return cast("T", self._moments(name, utc=True))

    def _moments(self, name: str, utc: bool) -> Any:
        clock = self.LAYOUT.member(name).clock
        assert clock is not None
        shift = utc and clock.scale == "TAI"

        def convert(counts: Any) -> Any:
            moments = clock.datetimes(np.asarray(counts))
            return frozen(tai_to_utc(moments) if shift else moments)[()]

        key = f"{name} {'utc' if shift else 'datetime'}"
        if key not in self._cache:
            self._cache.setdefault(key, _each(convert, self._time_counts(name)))
        return self._cache[key]

    def _time_counts(self, name: str) -> Any:
        return self._get(name)

    def _load(self, name: str) -> Any:
        raise NotImplementedError

    def _summary(self) -> str:
        """A few words for the repr, found without decoding anything."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """Every visible field, decoded; nested records as nested dicts."""
        values: dict[str, Any] = {}
        cached, column = self._cache.get, np.ndarray
        for member in self.LAYOUT.visible:
            name = member.name
            value = cached(name)
            values[name] = value if type(value) is column else _each(_plain, self._get(name))
        return values

    def to_xarray(self, group: str | None = None) -> xarray.Dataset:
        """An xarray Dataset. `group` names the data set of a product that has several."""
        from codabind._adapters.datasets import to_xarray

        return to_xarray(self, group)

    def to_pandas(
        self, group: str | None = None, *, fields: Sequence[str] | None = None
    ) -> pandas.DataFrame:
        """A DataFrame with a row for each record of the data set, or step of the dimension."""
        from codabind._adapters.tables import to_pandas

        return to_pandas(self, group, fields)

    def to_arrow(
        self, group: str | None = None, *, fields: Sequence[str] | None = None
    ) -> pyarrow.Table:
        """An Arrow table with a row for each record of the data set, or step of the dimension."""
        from codabind._adapters.tables import to_arrow

        return to_arrow(self, group, fields)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._summary()}, {len(self.LAYOUT.visible)} fields>"

    def _repr_html_(self) -> str:
        from codabind._adapters.notebook import to_html

        return to_html(self)


class Openable:
    """A class that stands for a whole file."""

    __slots__ = ()

    # Empty on a root type that several products share.
    PRODUCT_CLASS: ClassVar[str] = ""
    PRODUCT_TYPE: ClassVar[str] = ""
    PRODUCT_VERSION: ClassVar[int] = -1

    @classmethod
    def open(cls, source: SourceLike, *, strict: bool = True) -> Self:
        """Open a path, URL, bytes or binary file object, plain or in gzip, zip or tar.

        The file's structure is checked, not its name. With `strict=False`, a departure that
        usually means wrong numbers gives a warning instead of an error.
        """
        return open_member(source, lambda member: cls._open(member, strict))

    @classmethod
    def _open(cls, source: Source, strict: bool) -> Self:
        raise NotImplementedError

    def close(self) -> None:
        """Release the file. Arrays that were decoded stay valid."""
        raise NotImplementedError

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()


def open_member(source: SourceLike | Source, opener: Callable[[Source], T]) -> T:
    """Call `opener` on the one product file that a source is or holds."""
    outer = as_source(source)
    try:
        members = _archives.unwrap(outer)
        if len(members) > 1:
            raise _archives.several_products(outer, members)
        return opener(members[0])
    except BaseException:
        outer.close()
        raise


def frozen(values: NDArray[Any]) -> NDArray[Any]:
    values.flags.writeable = False
    return values


def _plain(value: Any) -> Any:
    return value.to_dict() if isinstance(value, View) else value


def _each(function: Callable[[Any], Any], value: Any) -> Any:
    """Apply a function inside whatever optional or ragged wrapping a field has."""
    if isinstance(value, tuple):
        return tuple(_each(function, item) for item in value)
    if isinstance(value, Partial):
        return Partial(value.present, _each(function, value.values))
    return None if value is None else function(value)
