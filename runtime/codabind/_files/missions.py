"""The missions whose definitions are published, as missions.toml lists them."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import NamedTuple


class Mission(NamedTuple):
    name: str
    """Its product class in lower case, which also names the subpackage of its bindings."""
    title: str
    repository: str
    marks: Sequence[str]


@cache
def missions() -> tuple[Mission, ...]:
    listed = tomllib.loads(files(__package__).joinpath("missions.toml").read_text("utf-8"))
    return tuple(Mission(name, **facts) for name, facts in listed.items())


def mission_named(name: str) -> Mission | None:
    """In any case, with or without dashes."""
    plain = re.sub("[-_]", "", name.lower())
    return next((one for one in missions() if one.name.replace("_", "") == plain), None)


def mission_marked(texts: Sequence[str]) -> tuple[Mission, str | None] | None:
    """The mission and product type that the first telling text shows."""
    for text in texts:
        for mission in missions():
            for mark in mission.marks:
                if found := re.search(mark, text):
                    return mission, found[1] if found.re.groups else None
    return None
