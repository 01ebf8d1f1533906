"""One product class: a row of the table."""

import os
import re
import subprocess
import sys
import tempfile
import warnings
import zipfile
from collections import Counter
from fnmatch import fnmatchcase
from pathlib import Path

import codabind
from codabind_codegen.layout.package import class_scope
from codabind_codegen.layout.plannable import plannable

from tests.conformance import binary, record_types, sp3, variables, xml
from tests.conformance.case import Case, NotCompared
from tests.support import definitions, reference
from tests.support.exports import assert_exports

FAMILIES = {name: family for family in (binary, variables, xml, sp3) for name in family.FORMATS}
COLUMNS = (
    DEFINED := "defined",
    GENERATED := "generated",
    TYPED := "type-checked",
    LISTED := "equal to `codadd list`",
    READ := "read equal",
    EXPORTS := "exports",
    TYPES := "fixed-size types",
    TYPES_READ := "types read equal",
)


class Conformance:
    """Counts by column, and a line for each thing that went wrong or could not be compared."""

    def __init__(self, name, folder, formats=(), pattern="*"):
        self.name, self.folder = name, folder
        self.formats, self.pattern = formats or tuple(FAMILIES), pattern
        self.definitions = plannable(reference.published(name))
        self.scope = class_scope(self.definitions)
        self._converted = set()
        self.counts, self.failures, self.not_compared = Counter(), [], []

    def run(self, type_check=True):
        products = [p for p in self.definitions.products if self._wanted(p.name, p.root.format)]
        if not products:
            return self
        is_whole = len(products) == len(self.definitions.products)
        package = definitions.bindings(
            [reference.archive(self.name)],
            self.folder,
            products=[] if is_whole else [product.name for product in products],
        )
        namespace = getattr(package, self.name.lower())
        self.counts[DEFINED] = self._indexed()
        self.counts[GENERATED] = len(products)
        if type_check and self._lint(Path(package.__file__).parent):
            self.counts[TYPED] = len(products)
        with reference.Coda(reference.archive(self.name)) as coda:
            for product in products:
                cls = getattr(namespace, self.scope.classes["product", product.name][0])
                self._product(Case(self.name, product, cls, coda, self.folder))
        if self.pattern == "*" and {*binary.FORMATS} <= {*self.formats}:
            self._types(namespace)
        return self

    def _wanted(self, name, format_):
        return format_ in self.formats and fnmatchcase(name, self.pattern)

    def _indexed(self):
        """Counted from the archive's own index, so that a lost definition shows."""
        with zipfile.ZipFile(reference.archive(self.name)) as archive:
            index = archive.read("index.xml").decode()
        entries = re.findall(r"ProductDefinition ([^>]*id=[^>]*)>", index)
        found = [dict(re.findall(r'(\w+)="([^"]*)"', entry)) for entry in entries]
        return sum(self._wanted(entry["id"], entry["format"]) for entry in found)

    def _product(self, case):
        family = FAMILIES[case.product.root.format]
        self._try(LISTED, case.product.name, family.listed, case)
        if path := self._try(READ, case.product.name, family.read, case):
            self._try(EXPORTS, case.product.name, _exports, case, path, self._converted)

    def _types(self, namespace):
        types = record_types.fixed_size(self.definitions)
        types = {name: one for name, one in types.items() if ("type", name) in self.scope.classes}
        self.counts[TYPES] = len(types)
        with reference.Coda(record_types.wrapped(self.name, types, self.folder)) as coda:
            for name, type_ in types.items():
                cls = getattr(namespace, self.scope.classes["type", name][0])
                self._try(TYPES_READ, name, record_types.read, coda, type_, cls, self.folder)

    def _try(self, column, name, action, *arguments):
        try:
            result = action(*arguments)
        except NotCompared as excuse:
            reason, *file = excuse.args
            self.not_compared.append(f"{name} ({column}): {reason}")
            return file[0] if file else None
        except Exception as error:  # noqa: BLE001 (one traceback must not end the run)
            self._fail(f"{name} ({column}): {type(error).__name__}: {str(error)[:400]}")
            return None
        self.counts[column] += 1
        return result

    def _fail(self, line):
        self.failures.append(line)
        print(f"FAILED: {self.name} {line}", file=sys.stderr, flush=True)

    def _lint(self, package):
        environment = {**os.environ, "MYPYPATH": str(reference.ROOT / "runtime")}
        for command in (
            ["ruff", "check", "--isolated", "--no-cache", "--output-format=concise"],
            ["mypy", "--strict", "--config-file=", "--follow-imports=silent", "--cache-dir=.mypy"],
        ):
            result = subprocess.run(
                [sys.executable, "-m", *command, package.name],
                cwd=package.parent,
                env=environment,
                capture_output=True,
                text=True,
                check=False,
            )
            if result.returncode:
                self._fail(f"{command[0]}: {(result.stdout + result.stderr)[:1500]}")
                return False
        return True


def _exports(case, path, converted):
    # Random bytes break fixed values and counts, so the file is read past those.
    with (
        warnings.catch_warnings(action="ignore", category=codabind.CodabindWarning),
        tempfile.TemporaryDirectory(dir=case.folder) as folder,
        case.cls.open(path, strict=False) as product,
    ):
        if excuse := assert_exports(product, path, Path(folder), converted):
            raise NotCompared(excuse)
