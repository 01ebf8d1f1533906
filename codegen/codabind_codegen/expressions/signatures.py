"""Every function of the language: its argument types, result type and Python form.

In a form, {0}, {1} and {2} are the arguments, and
{each} is the loop over the elements of the array in the first argument.
"""

from typing import NamedTuple

from codabind_codegen.expressions.tree import Kind

B, I, F, S, N = Kind.BOOL, Kind.INT, Kind.FLOAT, Kind.TEXT, Kind.NODE  # noqa: E741


class Signature(NamedTuple):
    name: str
    parameters: tuple[Kind, ...]
    result: Kind
    form: str


def _extremes(name: str, step: str) -> list[Signature]:
    return [
        *(Signature(name, (kind, kind), kind, f"{step}({{0}}, {{1}})") for kind in (I, F, S)),
        *(
            Signature(name, (N, kind), kind, f"ex.fold({step}, ({{1}} {{each}}), {empty})")
            for kind, empty in ((I, "0"), (F, "ex.NAN"), (S, 'b""'))
        ),
    ]


# Where two fit, the first wins, so integer forms stand before float forms.
SIGNATURES = (
    Signature("isnan", (F,), B, "ex.isnan({0})"),
    Signature("isinf", (F,), B, "ex.isinf({0})"),
    Signature("isplusinf", (F,), B, "ex.is_plus_inf({0})"),
    Signature("ismininf", (F,), B, "ex.is_minus_inf({0})"),
    Signature("regex", (S, S), B, "ex.matches({0}, {1})"),
    Signature("regex", (S, S, I), S, "ex.group({0}, {1}, {2})"),
    Signature("regex", (S, S, S), S, "ex.group({0}, {1}, {2})"),
    Signature("exists", (N,), B, "ex.exists(lambda: {0})"),
    Signature("exists", (N, B), B, "any({1} {each})"),
    Signature("all", (N, B), B, "all({1} {each})"),
    Signature("count", (N, B), I, "sum({1} {each})"),
    Signature("index", (N,), I, "{0}.index"),
    Signature("index", (N, B), I, "ex.first({1} {each})"),
    Signature("unboundindex", (N, B), I, "ex.unbound_index({0}, lambda here: {1})"),
    Signature(
        "unboundindex", (N, B, B), I, "ex.unbound_index({0}, lambda here: {1}, lambda here: {2})"
    ),
    Signature("add", (N, I), I, "ex.int64(sum({1} {each}))"),
    Signature("add", (N, F), F, "ex.total({1} {each})"),
    Signature("add", (N, S), S, 'b"".join({1} {each})'),
    *(Signature("at", (N, kind), kind, "ex.bind({0}, lambda here: {1})") for kind in (B, I, F, S)),
    Signature("int", (B,), I, "int({0})"),
    Signature("int", (N,), I, "{0}.integer()"),
    Signature("int", (S,), I, "ex.to_int({0})"),
    Signature("float", (I,), F, "float({0})"),
    Signature("float", (N,), F, "{0}.real()"),
    Signature("float", (S,), F, "ex.to_float({0})"),
    Signature("abs", (I,), I, "ex.int64(abs({0}))"),
    Signature("abs", (F,), F, "abs({0})"),
    Signature("ceil", (F,), F, "ex.ceil({0})"),
    Signature("floor", (F,), F, "ex.floor({0})"),
    Signature("round", (F,), F, "ex.rounded({0})"),
    *_extremes("max", "ex.larger"),
    *_extremes("min", "ex.smaller"),
    Signature("dim", (N, I), I, "ex.dim({0}, {1})"),
    Signature("numdims", (N,), I, "len({0}.dims)"),
    Signature("numelements", (N,), I, "{0}.count"),
    Signature("length", (S,), I, "len({0})"),
    Signature("length", (N,), I, "len({0}.text())"),
    Signature("bitsize", (N,), I, "{0}.measured_bits()"),
    Signature("bytesize", (N,), I, "ex.byte_size({0})"),
    Signature("bitoffset", (N,), I, "{0}.bit_offset"),
    Signature("byteoffset", (N,), I, "ex.byte_offset({0})"),
    Signature("filesize", (), I, "node.source.size"),
    Signature("filename", (), S, "ex.filename(node)"),
    Signature("productclass", (), S, "ex.encode(node.product[0])"),
    Signature("producttype", (), S, "ex.encode(node.product[1])"),
    Signature("productversion", (), I, "node.product[2]"),
    Signature("productformat", (), S, "ex.encode(node.product[3])"),
    Signature("time", (S, S), F, "ex.time({0}, {1})"),
    Signature("strtime", (F,), S, "ex.strtime({0})"),
    Signature("strtime", (F, S), S, "ex.strtime({0}, {1})"),
    Signature("str", (I,), S, "ex.to_text({0})"),
    Signature("str", (N,), S, "{0}.text()"),
    Signature("str", (N, I), S, "{0}.text({1})"),
    Signature("bytes", (N,), S, "{0}.read()"),
    Signature("bytes", (N, I), S, "{0}.read({1})"),
    Signature("bytes", (N, I, I), S, "{0}.read({2}, offset={1})"),
    Signature("substr", (I, I, S), S, "ex.substr({0}, {1}, {2})"),
    Signature("ltrim", (S,), S, "{0}.lstrip(ex.BLANKS)"),
    Signature("rtrim", (S,), S, "{0}.rstrip(ex.BLANKS)"),
    Signature("trim", (S,), S, "{0}.strip(ex.BLANKS)"),
    Signature("goto", (N,), Kind.VOID, ""),
)

FORMS = {(signature.name, signature.parameters): signature.form for signature in SIGNATURES}
