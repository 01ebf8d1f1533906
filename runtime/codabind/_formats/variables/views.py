"""The base classes of generated HDF5 groups and products."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self, TypeVar, cast

import attrs
import numpy as np
from numpy.typing import NDArray

from codabind._adapters.exportable import Exportable
from codabind._core.dataset import DataSet, time_span
from codabind._core.errors import AbsentError, ArgumentError, CodabindError, FormatError, refuse
from codabind._core.members import Container, Member
from codabind._core.openable import Openable, Options
from codabind._core.source import FileSource, Source
from codabind._core.view import StatedFlags, frozen
from codabind._formats.variables.columns import VariableDataSet
from codabind._formats.variables.file import Hdf5File, find_attribute, identifier, join
from codabind._formats.variables.flags import stated_flags
from codabind._formats.variables.layout import GroupLayout, Subgroup, Values
from codabind._formats.variables.values import as_declared, read_variable

T = TypeVar("T")


@attrs.frozen(eq=False, repr=False)
class _InFile(Exportable):
    _file: Hdf5File
    _path: str

    def _summary(self) -> str:
        name = self._file.source.name
        return name if self._path == "/" else f"{self._path} of {name}"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._file, self._path)


@attrs.frozen(eq=False, repr=False)
class Attributes(_InFile):
    """The attributes of a group."""

    LAYOUT: ClassVar[Container[Values]]

    def _data_set(self, group: str | None, quiet: bool = False) -> DataSet:
        raise ArgumentError("attributes have no rows: use to_dict()")

    def _load(self, name: str) -> Any:
        file, attribute = self._file, self.LAYOUT.member(name)
        values = find_attribute(file, self._path, attribute.original_name)
        place = f"{self._path}@{attribute.original_name}"
        if values is None:
            if attribute.optional:
                return None
            raise file.error(place, "the file lacks this attribute", AbsentError)
        values = as_declared(file, place, values, attribute.native)
        if attribute.shape not in ((), (1,)):
            return frozen(values.reshape(values.shape or 1))
        if values.size != 1:
            raise file.error(place, "wrong length", expected="one value", found=values.size)
        return values.item()


@attrs.frozen(eq=False, repr=False)
class Group(_InFile):
    """Variables that are read when they are asked for."""

    LAYOUT: ClassVar[GroupLayout]

    def _attributes(self, _as: T | None = None) -> T:
        view = self.LAYOUT.attributes_view(self._file, self._path)
        return cast("T", self._cache.setdefault("@", view))

    @property
    def raw(self) -> Mapping[str, NDArray[Any]]:
        """Every variable as stored, listed in the definition or not, by name or "group/name"."""
        return _Raw(self)

    def variable_attributes(self, name: str) -> dict[str, Any]:
        """The file's own attributes of one variable."""
        return self._file.attributes(self._find_any(name))

    def _find(self, member: Member) -> str | None:
        path = self._file.find(self._path, member.original_name)
        if path is None and not member.optional:
            place = join(self._path, member.original_name)
            raise self._file.error(place, "the file lacks this variable", AbsentError)
        return path

    def _find_any(self, name: str) -> str:
        real = self.LAYOUT.member(name).original_name if name in self.LAYOUT.index else name
        path = self._file.find(self._path, real) if real else None
        if path is None:
            place = join(self._path, name)
            raise self._file.error(place, "the file lacks this variable", _NoSuchVariableError)
        return path

    def _load(self, name: str, as_float: bool = False) -> Any:
        member = self.LAYOUT.member(name)
        path = self._find(member)
        if path is None:
            return None
        if isinstance(member, Subgroup):
            return member.layout.view(self._file, path)
        values = read_variable(self._file, path, member, as_float=as_float)
        return frozen(values) if member.shape else values.item()

    def _data_set(self, group: str | None, quiet: bool = False) -> DataSet:
        owner, steps = self, [step for step in (group or "").replace("/", ".").split(".") if step]
        while steps and isinstance(inner := owner._subgroup(steps[0]), Group):
            owner, steps = inner, steps[1:]
        return VariableDataSet(owner, owner._file, owner._path, ".".join(steps) or None)

    def _subgroup(self, name: str) -> object:
        for member in self.LAYOUT.visible:
            if isinstance(member, Subgroup) and name in (member.name, member.original_name):
                return self._get(member.name)
        return None

    def _contents(self, faults: list[CodabindError]) -> Iterator[tuple[str, str]]:
        if not self.LAYOUT.members:
            yield "variables", f"{len(self.raw)}, none of them in the definition"
            return
        data = self._data_set(None)
        for dim, length in {c.dims[0]: c.shape[0] for c in data.columns if c.dims}.items():
            yield dim, f"{length} records{time_span(data, dim)}"
        for member in self.LAYOUT.visible:
            if member.nested and isinstance(inner := self._subgroup(member.name), Group):
                for name, words in inner._contents(faults):
                    yield f"{member.name}.{name}", words

    def _group_fields(self, group: str) -> tuple[list[str], list[str]] | None:
        data = self._data_set(group)
        if not data.dimension:
            return None
        return group.replace("/", ".").split(".")[:-1], [column.name for column in data.columns]

    def _extra_names(self) -> list[str]:
        return ["attributes"]

    def _stated_flags(self, name: str) -> StatedFlags:
        return stated_flags(self._file, self._find_any(name))

    def _along(self, name: str) -> tuple[str | None, NDArray[np.float64]]:
        dims = self._file.dimension_names(self._find_any(name))
        return dims[0], self._load(name, as_float=True)

    def _time_counts(self, name: str) -> Any:
        member = cast("Values", self.LAYOUT.member(name))
        if member.result.startswith("float"):
            return self._get(name)
        return self._load(name, as_float=True)


@attrs.frozen(eq=False, repr=False)
class Hdf5Product(Group, Openable):
    """A whole HDF5 or netCDF-4 file."""

    @classmethod
    def _open(cls, source: Source, options: Options) -> Self:
        return cls._from_file(Hdf5File(source), options)

    @classmethod
    def _faults(cls, source: Source, notes: list[FormatError]) -> Iterator[FormatError]:
        from codabind._formats.variables.check import faults

        with Hdf5File(source) as file:
            yield from faults(file, "/", cls.LAYOUT, notes)

    @classmethod
    def _from_file(cls, file: Hdf5File, options: Options) -> Self:
        product, source = cls(file, "/"), file.source
        try:
            product._verify_structure(options.strict)
        except BaseException:
            product.close()
            raise
        if isinstance(source, FileSource):
            source.close()  # HDF5 has a descriptor of its own
        return product

    def _verify_structure(self, strict: bool) -> None:
        """A subset is welcome. A file that lacks variables and mostly holds others is not."""
        file, members = self._file, self.LAYOUT.members
        required = [member.original_name for member in members if not member.optional]
        sample = required[:: max(1, len(required) // 3)]
        if file.member_count("/") <= len(members) and all(
            file.has(join("/", name)) for name in sample
        ):
            return
        present = {identifier(name) for name in file.names("/")}
        known = present & {identifier(member.original_name) for member in members}
        missing = [name for name in required if identifier(name) not in present]
        if missing and (not known or 2 * len(known) < len(present)):
            cause = (
                f"not a {type(self).__name__}: it lacks {len(missing)} of the definition's "
                f"variables, such as {missing[0]}, and holds {len(present - known)} others"
            )
            refuse(file.error(None, cause), strict)

    def close(self) -> None:
        self._file.close()
        self._file.source.close()


class _NoSuchVariableError(AbsentError, KeyError):
    """Lets `in` and `get` work on `raw`."""


class _Raw(Mapping[str, NDArray[Any]]):
    def __init__(self, group: Group) -> None:
        self._group = group

    def __getitem__(self, name: str) -> NDArray[Any]:
        return frozen(self._group._file.read(self._group._find_any(name)).values)

    def __contains__(self, name: object) -> bool:
        return name in set(self)

    def __iter__(self) -> Iterator[str]:
        return iter(self._group._file.variables(self._group._path))

    def __len__(self) -> int:
        return sum(1 for _ in self)
