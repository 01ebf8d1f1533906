"""The planner of files that describe their own variables."""

from __future__ import annotations

from collections.abc import Sequence

from codabind_codegen import model
from codabind_codegen.layout.module import ModuleBuilder
from codabind_codegen.layout.planner import Planner
from codabind_codegen.layout.scope import Key
from codabind_codegen.layout.variables import plan_group


class VariablesFamily(Planner):
    formats = ("hdf5",)

    def companion(self, record: model.Record) -> str:
        return "Attributes"

    def add_classes(self, module: ModuleBuilder, root: model.Record, key: Key) -> None:
        plan_group(module, root, key)

    def detection_names(self, root: model.Record) -> Sequence[str]:
        return [field.real_name or field.name for field in root.fields]
