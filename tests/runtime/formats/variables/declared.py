"""A generated class for a few variables, each declared in a word or two."""

import re

from tests.support.definitions import array, bindings, record, tag, text_tag, write_codadef


def attribute(name, type_="<Text/>"):
    return f'<Attribute name="{name.lstrip("_")}" real_name="{name}">{type_}<Optional/></Attribute>'


def variable(words, *attributes, unit=None):
    """Such as "int16[*,3]", "str[*]", "time[*]" or "double"."""
    native, *dims = re.findall(r"[\w*]+", words)
    stored = text_tag("NativeType", "double" if native == "time" else native)
    kind = "Integer" if "int" in native else "Float"
    leaf = "<Text/>" if native == "str" else tag(kind, stored, text_tag("Unit", unit))
    if native == "time":
        leaf = tag("Time", leaf, timeformat="float(.)")
    if not dims:
        return leaf
    listed = array(leaf, *(dim.replace("*", "") for dim in dims))
    return listed.replace("<Array>", "<Array>" + "".join(attributes), 1)


SCALED = attribute("scale_factor", variable("double"))


def product(folder, format_="hdf5", **fields):
    """Its files are known by a name that starts with "P."."""
    types = {name: one if "<" in one else variable(one) for name, one in fields.items()}
    body = record(**types) if fields else ""
    archive = write_codadef(folder / "T.codadef", {"P": body}, formats={"P": format_})
    return bindings([archive], folder).t.P
