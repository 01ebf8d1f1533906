"""What binary fields and HDF5 variables have in common: names, words and marks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Generic, TypeVar

from codabind._conversion import Conversion
from codabind._time import Clock


class Member:
    """One named part of a record or group."""

    def __init__(
        self,
        name: str,
        original_name: str | None,
        description: str,
        unit: str | None,
        clock: Clock | None,
        hidden: bool,
        optional: bool,
    ) -> None:
        self.name = name
        self.original_name = original_name or name
        self.description = description
        self.unit = unit
        self.clock = clock
        self.hidden = hidden
        self.optional = optional

    # Set by subclasses, for `codabind.fields`.
    bit_offset: int | None = None

    @property
    def bit_size(self) -> int | None:
        return None

    @property
    def conversion(self) -> Conversion | None:
        return None

    @property
    def type_name(self) -> str:
        """The type as a user would say it, such as `float64[10]`."""
        raise NotImplementedError

    @property
    def nested(self) -> Container[Member] | None:
        """The record or group that this member holds, directly or as array elements."""
        return None


M_co = TypeVar("M_co", bound=Member, covariant=True)


class Container(Generic[M_co]):
    """Members in their defined order, found by their Python name."""

    def __init__(self, members: Sequence[M_co]) -> None:
        self.members = tuple(members)
        self.visible = tuple(member for member in members if not member.hidden)
        self.index = {member.name: i for i, member in enumerate(members)}

    def member(self, name: str) -> M_co:
        return self.members[self.index[name]]
