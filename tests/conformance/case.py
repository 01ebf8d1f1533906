"""One definition under test."""

import re
from pathlib import Path
from typing import NamedTuple

from codabind_codegen import model

from tests.support.reference import Coda

_NUMPY_NAMES = {"char": "string", "double": "float64", "float": "float32"}


class NotCompared(Exception):
    """Nothing is wrong, but nothing was shown either. A file to export may follow the reason."""


class Case(NamedTuple):
    product_class: str
    product: model.Product
    cls: type
    coda: Coda
    folder: Path

    @property
    def identity(self):
        return self.product_class, self.product.product_type, self.product.version

    def codadd_list(self, *options):
        """Each path, from the root, with its type as numpy names it."""
        listed = self.coda.tool(
            "codadd", "list", "-t", "--hidden", "--no_special_types", *options, *self.identity
        )
        return [
            rooted(re.sub(r"\b(char|double|float)$", lambda name: _NUMPY_NAMES[name[0]], line))
            for line in listed.stdout.splitlines()
        ]


def rooted(line):
    return line if line.startswith("/") else f"/{line}"


def assert_same_lines(ours, theirs):
    different = next(((a, b) for a, b in zip(ours, theirs, strict=False) if a != b), None)
    assert ours == theirs, different or f"{len(ours)} lines, and CODA has {len(theirs)}"
