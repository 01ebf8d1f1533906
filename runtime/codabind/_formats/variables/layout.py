"""Groups, variables and attributes as generated code declares them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from codabind._core.conversion import Conversion
from codabind._core.members import Container, Facts, Member
from codabind._core.time import Clock

if TYPE_CHECKING:
    from codabind._formats.variables.views import Attributes, Group


class Values(Member):
    """Numbers or text ("str") with a shape; None stands for a length that the file gives."""

    def __init__(
        self,
        name: str,
        native: str,
        shape: Sequence[int | None] = (),
        conversion: Conversion | None = None,
        *,
        original: str | None = None,
        doc: str = "",
        unit: str | None = None,
        clock: Clock | None = None,
        hidden: bool = False,
        optional: bool = False,
        fixed: str | None = None,
        attributes: Mapping[str, str] | None = None,
        fixed_attributes: Mapping[str, str] | None = None,
        facts: Facts | None = None,
    ) -> None:
        """`attributes` gives each one's type, such as "int32[1]", with "?" if it is optional."""
        super().__init__(name, original, doc, unit, clock, hidden, optional, facts)
        self.native = native
        self.shape = tuple(shape)
        self.fixed = fixed
        self.attributes = attributes or {}
        self.fixed_attributes = fixed_attributes or {}
        self._conversion = conversion
        listed = "scale_factor" in self.attributes or "add_offset" in self.attributes
        self.scaled = native != "str" and (listed or conversion is not None)
        self.result = "float64" if self.scaled else native

    @property
    def conversion(self) -> Conversion | None:
        return self._conversion

    @property
    def type_name(self) -> str:
        dims = ", ".join("*" if dim is None else str(dim) for dim in self.shape)
        return f"{self.result}[{dims}]" if dims else self.result


class Subgroup(Member):
    def __init__(
        self,
        name: str,
        layout: GroupLayout,
        *,
        original: str | None = None,
        doc: str = "",
        hidden: bool = False,
        optional: bool = False,
    ) -> None:
        super().__init__(name, original, doc, None, None, hidden, optional)
        self.layout = layout

    @property
    def nested(self) -> GroupLayout:
        return self.layout

    @property
    def type_name(self) -> str:
        return self.layout.view.__name__


class GroupLayout(Container[Values | Subgroup]):
    view: type[Group]
    attributes_view: type[Attributes]

    def __init__(self, members: Sequence[Values | Subgroup], attributes: Sequence[Values]) -> None:
        super().__init__(members)
        self.attributes = Container(attributes)

    def bind(self, view: type[Group], attributes_view: type[Attributes]) -> None:
        """Name the generated classes that present this group."""
        self.view = view
        self.attributes_view = attributes_view
