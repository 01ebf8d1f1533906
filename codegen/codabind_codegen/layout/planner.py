"""What the generator asks of a format family. `planners.py` lists those that answer."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from codabind_codegen import model
from codabind_codegen.layout import plan
from codabind_codegen.layout.module import ModuleBuilder
from codabind_codegen.layout.scope import Key, Naming, formats_in


class Planner(Naming):
    """Turns the records of some formats into layouts and classes."""

    formats: ClassVar[tuple[str, ...]]
    """The formats of the definitions that it plans."""
    embedded: ClassVar[tuple[str, ...]] = ()
    """Other formats that may stand inside those definitions."""

    def refusal(self, root: model.Type) -> str | None:
        """Why a definition gets no bindings, if it gets none."""
        foreign = sorted(formats_in(root) - {*self.formats, *self.embedded})
        return f"{foreign[0]} inside {root.format} is not supported" if foreign else None

    @abstractmethod
    def add_classes(self, module: ModuleBuilder, root: model.Record, key: Key) -> None:
        """Add a definition's layouts and classes to its module."""

    def as_product(
        self, module: ModuleBuilder, root: plan.Class, product: model.Product
    ) -> plan.Class:
        """The class of a product's root, with what it needs to open a whole file."""
        return root

    def detection_names(self, root: model.Record) -> Sequence[str]:
        """What tells this product from others where no rule does, as `Known.variables`."""
        return ()
