"""Generate, type-check and compare with CODA every definition of the given product classes.

python -m tests.conformance [--no-mypy] [CLASS ...]
"""

import argparse
import os
import random
import re
import subprocess
import sys
import tempfile
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import codabind
from codabind import runtime as rt
from codabind_codegen import model
from codabind_codegen.layout.scope import Scope

from tests.support import definitions, reference, synthesis
from tests.support.compare import assert_column_equals_coda, assert_equals_coda, has_error
from tests.support.fill import Filler

COLUMNS = (
    "defined",
    "generated",
    "type-checked",
    "equal to `codadd list`",
    "read equal",
    "fixed-size types",
    "types read equal",
)
LARGEST_TYPE_BITS = 8 << 20


class Conformance:
    """Counts by column, and a line for each thing that went wrong or could not be compared."""

    def __init__(self, name, folder):
        self.name, self.folder = name, folder
        self.definitions = reference.published(name)
        self.counts, self.failures, self.not_compared = Counter(), [], []

    def run(self, type_check=True):
        package = definitions.bindings([reference.archive(self.name)], self.folder)
        namespace = getattr(package, self.name.lower())
        scope = Scope(self.definitions)
        products = self.definitions.products
        classes = {
            p.name: getattr(namespace, scope.classes["product", p.name][0]) for p in products
        }
        with zipfile.ZipFile(reference.archive(self.name)) as archive:
            index = archive.read("index.xml").decode()
        self.counts["defined"] = len(
            re.findall(r'ProductDefinition [^>]*format="(?:binary|ascii|hdf5)"', index)
        )
        self.counts["generated"] = len(classes)
        if type_check and self._lint(Path(package.__file__).parent):
            self.counts["type-checked"] = len(classes)
        with reference.Coda(reference.archive(self.name)) as coda:
            for product in products:
                self._try(
                    COLUMNS[3], product.name, self._listed, coda, product, classes[product.name]
                )
                self._try(
                    COLUMNS[4], product.name, self._read, coda, product, classes[product.name]
                )
        types = {
            n: t
            for n, t in self.definitions.types.items()
            if isinstance(t, model.Record) and t.bits
        }
        self.counts[COLUMNS[5]] = len(types)
        with reference.Coda(self._wrapped(types)) as coda:
            for name, type_ in types.items():
                cls = getattr(namespace, scope.classes["type", name][0])
                self._try(COLUMNS[6], name, self._read_type, coda, type_, cls)
        return self

    def _try(self, column, name, action, *arguments):
        try:
            excuse = action(*arguments)
        except (AssertionError, codabind.CodabindError) as error:
            self.failures.append(f"{name} ({column}): {str(error)[:400]}")
            return
        if excuse:
            self.not_compared.append(f"{name}: {excuse}")
        else:
            self.counts[column] += 1

    def _lint(self, package):
        environment = {
            **os.environ,
            "MYPYPATH": os.pathsep.join(str(reference.ROOT / d) for d in ("runtime",)),
        }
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
                self.failures.append(f"{command[0]}: {(result.stdout + result.stderr)[:1500]}")
                return False
        return True

    def _identity(self, product):
        return self.name, product.product_type, product.version

    def _listed(self, coda, product, cls):
        listed = coda.tool(
            "codadd", "list", "-t", "--hidden", "--no_special_types", *self._identity(product)
        )
        wrapped = not isinstance(product.root, model.Record)
        root = cls.LAYOUT.members[0].layout if wrapped else cls.LAYOUT
        theirs = [
            re.sub(r"\b(char|double|float)$", _numpy_name, line)
            for line in listed.stdout.splitlines()
        ]
        ours = [re.sub(r"^(?!/)", "/", line) for line in _listing(root, "")]
        theirs = (
            [re.sub(r"^(?!/)", "/", line) for line in theirs]
            if root.__dict__.get("members", 1)
            else []
        )
        different = next(((a, b) for a, b in zip(ours, theirs, strict=False) if a != b), None)
        assert ours == theirs, different or f"{len(ours)} lines, and CODA has {len(theirs)}"
        if product.root.format != "hdf5":
            (self.folder / "any").write_bytes(bytes(64))
            expected = coda.call("sizes", self.folder / "any", self._identity(product))
            assert list(_sizes(root)) == expected, "sizes differ"

    def _read(self, coda, product, cls):
        path = self.folder / "synthetic"
        if product.root.format == "hdf5":
            if not product.root.fields:
                return "its definition lists no variables"
            with cls.open(synthesis.hdf5_file(product, path)) as opened:
                assert assert_equals_coda(opened, coda.read(path))
            return None
        for seed in range(6):
            data = synthesis.binary_file(product, cls, seed)
            if data is None:
                continue
            path.write_bytes(data)
            expected = coda.read(path, self._identity(product))
            if isinstance(expected, ValueError):
                continue
            with warnings.catch_warnings(action="ignore", category=codabind.CodabindWarning):
                assert_equals_coda(cls.open(path, strict=False), expected)
            if not has_error(expected):
                return None
        return "no small synthetic file was found that CODA reads whole"

    def _wrapped(self, types):
        """The published archive, with a product of three records for each type."""
        path = self.folder / f"{self.name}.codadef"
        with (
            zipfile.ZipFile(reference.archive(self.name)) as source,
            zipfile.ZipFile(path, "w") as target,
        ):
            for name in source.namelist():
                if name.startswith("types/"):
                    target.writestr(name, source.read(name))
            entries = "".join(definitions.index_entry(f"W_{name}") for name in types)
            target.writestr(
                "index.xml",
                f'<ProductClass {definitions.NAMESPACE} name="W">{entries}</ProductClass>',
            )
            for name in types:
                root = definitions.array(f'<NamedType id="{name}"/>', self._copies(types[name]))
                target.writestr(
                    f"products/W_{name}.xml", definitions.product_document(f"W_{name}", root)
                )
        return path

    @staticmethod
    def _copies(type_):
        """Enough for the whole-column code to run, where the type is small."""
        return 30 if type_.bits < 8 * 3000 else 2 if type_.bits < LARGEST_TYPE_BITS else 1

    def _read_type(self, coda, type_, cls):
        many = model.Array(
            format="binary", dims=(self._copies(type_),), element=type_, location=type_.location
        )
        path = self.folder / f"W_{type_.name}.bin"
        path.write_bytes(Filler(random.Random(type_.name)).bytes(many) + b"\n")
        records = cls.frombuffer(path.read_bytes(), many.dims[0])
        shape, items = coda.read(path)
        path.unlink()
        assert assert_column_equals_coda(records, items, shape, "") or not codabind.fields(cls)
        assert cls.DTYPE.itemsize == (type_.bits + 7) // 8
        assert records.raw.shape == shape


def _numpy_name(match):
    return {"char": "string", "double": "float64", "float": "float32"}[match[0]]


def _listing(layout, path):
    """The lines of `codadd list`, from what the generated module declares."""
    if hasattr(layout, "members"):
        for member in layout.members:
            inner = getattr(member, "layout", member)
            yield from _listing(inner, f"{path}/{member.original_name.lstrip('_')}")
    elif isinstance(layout, rt.Values):
        dims = ",".join(str(dim or "?") for dim in layout.shape)
        native = layout.native.replace("str", "string")
        yield f"{path}{f'[{dims}]' if dims else ''} {native}"
    elif isinstance(layout, rt.Array):
        dims = ",".join(str(dim) if isinstance(dim, int) else "?" for dim in layout.dims)
        yield from _listing(layout.element, f"{path}[{dims}]")
    elif hasattr(layout, "base"):
        yield from _listing(layout.base, path)
    else:
        is_number = isinstance(layout, rt.Number | rt.AsciiNumber)
        yield f"{path} {layout.dtype.name if is_number else layout.type_name.replace('str', 'string')}"


def _sizes(layout):
    yield -1 if layout.size is None else layout.size
    if isinstance(layout, rt.Array):
        yield from _sizes(layout.element)
    elif isinstance(layout, rt.Struct):
        for member in layout.members:
            yield from _sizes(member.layout)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("classes", nargs="*")
    parser.add_argument("--no-mypy", action="store_true")
    options = parser.parse_args()
    if not (reference.folder() and reference.has_coda()):
        sys.exit("this needs CODA, and CODABIND_REFERENCE set to the reference folder")
    everything = sorted(
        path.name.partition("-")[0] for path in reference.folder().glob("codadef/*.codadef")
    )
    print("| class | " + " | ".join(COLUMNS) + " |\n|---|" + "--:|" * len(COLUMNS))
    total, notes, failures = Counter(), [], []
    for name in options.classes or everything:
        with tempfile.TemporaryDirectory() as folder:
            result = Conformance(name, Path(folder)).run(not options.no_mypy)
        print(
            f"| {name} | " + " | ".join(str(result.counts[column]) for column in COLUMNS) + " |",
            flush=True,
        )
        total += result.counts
        notes += [f"not compared: {name} {line}" for line in result.not_compared]
        failures += [f"FAILED: {name} {line}" for line in result.failures]
    print("| all | " + " | ".join(str(total[column]) for column in COLUMNS) + " |")
    print("\n".join(["", *notes, *failures]))
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
