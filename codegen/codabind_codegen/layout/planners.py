"""The list of planners. A new format family adds its line here."""

from __future__ import annotations

from codabind_codegen.layout.binary_planner import BinaryFamily
from codabind_codegen.layout.planner import Planner
from codabind_codegen.layout.variables_planner import VariablesFamily

PLANNERS: tuple[Planner, ...] = (
    BinaryFamily(),
    VariablesFamily(),
)

BY_FORMAT = {format_: planner for planner in PLANNERS for format_ in planner.formats}
