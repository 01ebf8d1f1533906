"""Synthetic HDF5, netCDF-3 and CDF files for any definition, written by each format's library."""

import zlib

import attrs
import h5py
import netCDF4
import numpy as np
from cdflib.cdfwrite import CDF
from codabind_codegen import model
from codabind_codegen.expressions.tree import Expr

NON_COORDINATE = "_nc4_non_coord_"
YEAR_0_TO_2000_MS = 63_113_904_000_000
_BOOKKEEPING = ("CLASS", "NAME", "DIMENSION_LIST", "Netcdf4Coordinates", "Netcdf4Dimid")
_FREE = 3
_CDF_TYPES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "uint8": 11, "uint16": 12}
_CDF_TYPES |= {"uint32": 14, "float32": 21, "float64": 22}


def real_name(field):
    return field.real_name or field.name


def with_some_variables(product):
    """A definition that lists none, as if it listed a few."""
    about = {"format": product.root.format, "location": product.location}

    def field(name, native, *dims):
        type_ = model.Array(dims=dims, element=model.Number(native=native, **about), **about)
        return model.Field(name=name, type=type_, location=product.location)

    fields = field("Height", "double", None), field("Counts", "int16", None, 2)
    return attrs.evolve(product, root=attrs.evolve(product.root, fields=fields))


def _values(rng, type_, length=lambda dim: _FREE):
    shape = [dim if isinstance(dim, int) else length(dim) for dim in getattr(type_, "dims", ())]
    leaf = model.innermost(type_)
    if isinstance(leaf, model.Text):
        return np.full(shape, leaf.fixed or b"synthetic")
    if isinstance(leaf, model.Special):
        return YEAR_0_TO_2000_MS + rng.integers(0, 10**12, shape).astype(np.float64)
    if leaf.native in model.FLOATS:
        return rng.normal(size=shape).astype(leaf.dtype)
    return rng.integers(0, 100, shape, leaf.dtype)


def _attributes(rng, type_, stored=None):
    """Each listed attribute, with a value that makes sense where readers act on it."""
    found = {}
    for attribute in type_.attributes:
        if attribute.hidden or attribute.name in _BOOKKEEPING or model.is_compound(attribute.type):
            continue
        name = real_name(attribute)
        # netCDF allows one fill value, even where a definition leaves the count open.
        given = _values(rng, attribute.type, lambda _, name=name: 1 if name == "_FillValue" else 2)
        if name == "_FillValue" and given.dtype == stored.dtype and stored.size:
            given = np.full_like(given, stored.flat[0])
        elif name in ("scale_factor", "add_offset") and given.dtype.kind == "f":
            given = np.full_like(given, rng.choice([0.25, 0.5, 1.5]))  # the same in either width
        elif name in ("scale_factor", "add_offset") and given.dtype.kind in "iu":
            # CODA ignores these when they are integers, where netCDF4 applies them.
            given = np.full_like(given, name == "scale_factor")
        elif given.dtype.kind == "S" and not model.innermost(attribute.type).fixed:
            unit = getattr(model.innermost(type_), "unit", None) or "synthetic"
            texts = {"calendar": "standard", "_Unsigned": "true", "units": unit}
            given = np.full(given.shape, texts.get(name, "synthetic").encode())
        found[name] = given
    flags = found.get("flag_values", found.get("flag_masks", found.get("flag_mask")))
    if "flag_meanings" in found and flags is not None and flags.dtype.kind != "S":
        words = b" ".join(b"meaning_%d" % index for index in range(flags.size))
        found["flag_meanings"] = np.full(found["flag_meanings"].shape, words)
    return found


def hdf5_file(product, path, seed=0):
    rng = np.random.default_rng(seed)

    def write(group, record):
        group.attrs.update(_attributes(rng, record))
        names = [real_name(field) for field in record.fields]
        for name, field in zip(names, record.fields, strict=True):
            if isinstance(field.type, model.Record):
                write(group.create_group(name), field.type)
            elif NON_COORDINATE + name in names:
                scale = group.create_dataset(name, (_FREE,), ">f4")
                scale.make_scale("This is a netCDF dimension but not a netCDF variable.         3")
            else:
                stored = _values(rng, field.type)
                variable = group.create_dataset(name, data=stored)
                variable.attrs.update(_attributes(rng, field.type, stored))

    with h5py.File(path, "w") as file:
        write(file, product.root)
    return path


def netcdf3_file(product, path, seed=0):
    rng = np.random.default_rng(seed)

    def dimension(dim):
        """Arrays that one expression sizes share a dimension."""
        name = dim.text.lstrip("$") + "_" if isinstance(dim, Expr) else f"n{dim or ''}"
        if name not in file.dimensions:
            length = dim if isinstance(dim, int) else 2 + zlib.crc32(name.encode()) % 3
            file.createDimension(name, length)
        return file.dimensions[name]

    def plain(attributes):
        return {k: v.item().decode() if v.dtype.kind == "S" else v for k, v in attributes.items()}

    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.setncatts(plain(_attributes(rng, product.root)))
        for field in product.root.fields:
            dims = [dimension(dim) for dim in getattr(field.type, "dims", ())]
            stored = _values(rng, field.type, lambda dim: len(dimension(dim)))
            attributes = plain(_attributes(rng, field.type, stored))
            fill = attributes.pop("_FillValue", None)
            if stored.dtype.kind == "S":
                dims.append(dimension(stored.itemsize))
                stored, fill = stored[..., None].view("S1"), fill and b"\0"
            variable = file.createVariable(real_name(field), stored.dtype, dims, fill_value=fill)
            variable.setncatts(attributes)
            variable.set_auto_maskandscale(False)
            variable[...] = stored
    return path


def write_cdf(path, variables, attributes=None, **settings):
    """`variables` maps names to (values, attributes, keys of cdflib's specification)."""
    settings = {"Majority": "row_major", "Compressed": 0} | settings
    with CDF(path, settings, delete=True) as file:
        listed = (attributes or {}).items()
        file.write_globalattrs({name: dict(enumerate(entries)) for name, entries in listed})
        for name, (values, own, changes) in variables.items():
            varies = changes.get("Rec_Vary", True)
            held = np.asarray(values[1] if "Sparse" in changes else values)
            is_text = held.dtype.kind == "U"
            specification = {
                "Variable": name,
                "Data_Type": 51 if is_text else _CDF_TYPES.get(held.dtype.name),
                "Num_Elements": held.itemsize // 4 if is_text else 1,
                "Rec_Vary": varies,
                "Dim_Sizes": list(held.shape[varies:]),
                "Compress": 0,
            }
            file.write_var(specification | changes, own, values)
    return path


def cdf_file(product, path, seed=0):
    rng = np.random.default_rng(seed)

    def plain(values):
        if values.dtype.kind == "S":
            return values.flat[0].decode()
        return [values.ravel().tolist(), f"CDF_{_cdf_name(values.dtype)}"]

    variables = {}
    for field in product.root.fields:
        stored = _values(rng, field.type)
        own = {name: plain(value) for name, value in _attributes(rng, field.type, stored).items()}
        changes = {"Rec_Vary": bool(stored.ndim), "Compress": 6 * (len(variables) % 2)}
        if isinstance(model.innermost(field.type), model.Special):
            changes["Data_Type"] = CDF.CDF_EPOCH
        values = stored.astype(str) if stored.dtype.kind == "S" else stored
        variables[real_name(field)] = values, own, changes
    listed = {name: [plain(value)] for name, value in _attributes(rng, product.root).items()}
    return write_cdf(path.with_suffix(".cdf"), variables, listed)


def _cdf_name(dtype):
    return {"i": "INT", "u": "UINT", "f": "REAL"}[dtype.kind] + str(dtype.itemsize)


WRITERS = {"hdf5": hdf5_file, "netcdf": netcdf3_file, "cdf": cdf_file}
