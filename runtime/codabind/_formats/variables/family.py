"""Which product a file of named variables is."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cached_property

from codabind._core import diagnose
from codabind._core.errors import warn
from codabind._core.family import Family
from codabind._core.openable import Openable, Options
from codabind._core.rules import Known, NameHas, Rule, first_match
from codabind._core.source import Source
from codabind._formats.variables.file import Hdf5File
from codabind._formats.variables.node import Hdf5Node
from codabind._formats.variables.views import Hdf5Product


class VariablesFamily(Family):
    FORMATS = ("hdf5",)

    @classmethod
    def claims(cls, source: Source) -> bool:
        return diagnose.is_hdf5(source)

    @cached_property
    def _file(self) -> Hdf5File:
        return Hdf5File(self.source)

    def identify(self, rules: Sequence[Rule]) -> Known | None:
        file, names = self._file, [self.source.filename]
        stated = file.attribute("/", "product_name")
        if isinstance(stated, str):
            stem, suffix = os.path.splitext(names[0])
            stated = stated.strip().removesuffix(suffix)
            # A name that was cut or added to may still match a rule, but for the wrong version.
            names.insert(len(stem) == len(stated), stated + (suffix or ".nc"))
        for name in names:
            known = first_match(rules, Hdf5Node(file, name), name)
            if known is not None:
                return _best_for_new_baseline(file, name, known, rules)
        return None

    def looks_like(self) -> str:
        stated = self._file.attribute("/", "product_name")
        named = f" with the product name {stated.strip()}" if isinstance(stated, str) else ""
        return super().looks_like() + named

    def open(self, product: type[Openable], options: Options) -> Openable:
        assert issubclass(product, Hdf5Product)
        file = self._file
        del self._file
        return product._from_file(file, options)

    def close(self) -> None:
        if "_file" in vars(self):
            self._file.close()


def _best_for_new_baseline(
    file: Hdf5File, filename: str, matched: Known, rules: Sequence[Rule]
) -> Known:
    """A name that is one later letter away from the newest rule gets the version that fits."""
    package = matched.module.rpartition(".")[0]
    family = [
        rule
        for rule in rules
        if rule.product.product_type == matched.product_type
        and rule.product.module.rpartition(".")[0] == package
    ]
    newest = max(family, key=lambda rule: rule.product.version)
    differences = [
        (known, found)
        for test in newest.tests
        if isinstance(test, NameHas)
        for known, found in zip(test.text, test.found(filename).ljust(len(test.text)), strict=True)
        if known != found
    ]
    if matched == newest.product or len(differences) != 1:
        return matched
    known, found = differences[0]
    if not "A" <= known < found <= "Z":
        return matched
    present = set(file.names("/"))
    best = min(
        (rule.product for rule in family),
        key=lambda product: (len(present ^ set(product.variables.split("/"))), -product.version),
    )
    warn(
        f"{file.source.name}: baseline {found} is newer than the newest known, {known}; "
        f"reading it as {best.class_name}, whose variables fit it best"
    )
    return best
