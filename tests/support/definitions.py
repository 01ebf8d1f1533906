"""Small formal definitions for tests, and packages generated from any definition."""

import importlib
import itertools
import os
import sys
import zipfile
from xml.sax.saxutils import escape, quoteattr

import codabind_codegen

NAMESPACE = 'xmlns="http://www.stcorp.nl/coda/definition/2008/07"'
_numbers = itertools.count()


def tag(name, *children, **attributes):
    listed = "".join(f" {key}={quoteattr(str(value))}" for key, value in attributes.items())
    return f"<{name}{listed}>{''.join(children)}</{name}>"


def text_tag(name, text):
    return "" if text is None else tag(name, escape(str(text)))


def number(native, bits, *extra):
    kind = "Float" if native in ("float", "double") else "Integer"
    return tag(kind, text_tag("BitSize", bits), text_tag("NativeType", native), *extra)


def ascii_number(native, size, *extra):
    kind = "Float" if native in ("float", "double") else "Integer"
    return tag(
        kind, text_tag("ByteSize", size), text_tag("NativeType", native), *extra, format="ascii"
    )


def text(size, fixed=None):
    return tag("Text", text_tag("ByteSize", size), text_tag("FixedValue", fixed), format="ascii")


def raw(bits):
    return tag("Raw", text_tag("BitSize", bits))


def array(element, *dims):
    return tag("Array", *(text_tag("Dimension", dim) for dim in dims), element)


def field(name, type_, available=None, offset=None, hidden=False):
    marks = text_tag("Available", available) + text_tag("BitOffset", offset) + "<Hidden/>" * hidden
    return f"<Field name={quoteattr(name)}>{type_}{marks}</Field>"


def record(*fields, **types):
    return tag("Record", *fields, *(field(name, type_) for name, type_ in types.items()))


def union(selector, **types):
    return tag(
        "Union", text_tag("FieldExpression", selector), *(field(n, t) for n, t in types.items())
    )


def variable(name, initialise, size=None):
    body = text_tag("Dimension", size) + text_tag("Init", initialise)
    return f'<ProductVariable name="{name}">{body}</ProductVariable>'


U8, U16, I32 = number("uint8", 8), number("uint16", 16), number("int32", 32)


def index_entry(name, format_="binary", rule=None, version=0):
    """By default a product is known by a file name that starts with its own and a dot."""
    rule = rule or f'<MatchFilename offset="0">{escape(name)}.</MatchFilename>'
    definition = tag(
        "ProductDefinition", tag("DetectionRule", rule), id=name, format=format_, version=version
    )
    return f"<ProductType {NAMESPACE} name={quoteattr(name)}>{definition}</ProductType>"


def product_document(name, body, format_="binary"):
    return f'<ProductDefinition {NAMESPACE} id={quoteattr(name)} format="{format_}">{body}</ProductDefinition>'


def write_codadef(path, products, types=None, formats=None):
    """`products` maps each name to its root type, followed by any variables."""
    formats = dict.fromkeys(products, "binary") | (formats or {})
    with zipfile.ZipFile(path, "w") as archive:
        entries = "".join(index_entry(name, formats[name]) for name in products)
        archive.writestr(
            "index.xml", f'<ProductClass {NAMESPACE} name="T">{entries}</ProductClass>'
        )
        for name, body in products.items():
            archive.writestr(f"products/{name}.xml", product_document(name, body, formats[name]))
        for name, body in (types or {}).items():
            opening = f' {NAMESPACE} name={quoteattr(name)} format="binary">'
            archive.writestr(f"types/{name}.xml", body.replace(">", opening, 1))
    return path


def bindings(sources, folder, **options):
    """Generate a package under a name of its own, and import it."""
    name = f"made_{os.getpid()}_{next(_numbers)}"
    codabind_codegen.generate(sources, folder / name, **options)
    sys.path.insert(0, str(folder))
    try:
        importlib.invalidate_caches()
        return importlib.import_module(name)
    finally:
        sys.path.remove(str(folder))
