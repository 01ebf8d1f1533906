"""Named binary records of a fixed size, each read as a file of nothing else."""

import random
import zipfile

import codabind
from codabind_codegen import model

from tests.support import definitions, reference
from tests.support.compare import assert_column_equals_coda
from tests.support.fill import Filler

LARGEST_TYPE_BITS = 8 << 20


def fixed_size(product_class):
    return {
        name: type_
        for name, type_ in product_class.types.items()
        if isinstance(type_, model.Record) and type_.format in ("binary", "ascii") and type_.bits
    }


def wrapped(class_name, types, folder):
    """The published archive, with a product of a few records for each type."""
    path = folder / f"{class_name}.codadef"
    with (
        zipfile.ZipFile(reference.archive(class_name)) as source,
        zipfile.ZipFile(path, "w") as target,
    ):
        for name in source.namelist():
            if name.startswith("types/"):
                target.writestr(name, source.read(name))
        entries = "".join(definitions.index_entry(f"W_{name}") for name in types)
        target.writestr(
            "index.xml", f'<ProductClass {definitions.NAMESPACE} name="W">{entries}</ProductClass>'
        )
        for name in types:
            root = definitions.array(f'<NamedType id="{name}"/>', _copies(types[name]))
            target.writestr(
                f"products/W_{name}.xml", definitions.product_document(f"W_{name}", root)
            )
    return path


def read(coda, type_, cls, folder):
    many = model.Array(
        format="binary", dims=(_copies(type_),), element=type_, location=type_.location
    )
    path = folder / f"W_{type_.name}.bin"
    path.write_bytes(Filler(random.Random(type_.name)).bytes(many) + b"\n")
    records = cls.frombuffer(path.read_bytes(), many.dims[0])
    shape, items = coda.read(path)
    path.unlink()
    assert assert_column_equals_coda(records, items, shape, "") or not codabind.fields(cls)
    assert cls.DTYPE.itemsize == (type_.bits + 7) // 8
    assert records.raw.shape == shape


def _copies(type_):
    """Enough for the whole-column code to run, where the type is small."""
    return 30 if type_.bits < 8 * 3000 else 2 if type_.bits < LARGEST_TYPE_BITS else 1
