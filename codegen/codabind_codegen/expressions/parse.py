"""Text to a typed tree."""

from __future__ import annotations

import re
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import attrs
import lark
from codabind import SpecError
from codabind.runtime import expressions as ex

from codabind_codegen import limits
from codabind_codegen.expressions.regex import translate
from codabind_codegen.expressions.signatures import SIGNATURES
from codabind_codegen.expressions.tree import Expr, Kind

_ESCAPES = dict(zip(b"abtnvfr\"'\\", b"\a\b\t\n\v\f\r\"'\\", strict=True))
_WORDS = {"true": True, "false": False, "nan": ex.NAN, "inf": ex.INF}
_ORIGINS = {"/": "root", ".": "here", ":": "start", "asciiline": "lines"}
_INDEX_NAMES = ("i", "j", "k")
_NUMBERS = {Kind.INT, Kind.FLOAT}
ROOT = Expr("root", Kind.NODE)


@lru_cache(maxsize=4096)
def parse(text: str, kind: Kind | None = None) -> Expr:
    """Parse and type-check. The SpecError has no place; the front end gives it one."""
    shown = text if len(text) <= 100 else text[:97] + "..."
    try:
        if len(text) > limits.LINE_LENGTH:
            raise SpecError(f"it is longer than {limits.LINE_LENGTH} characters")
        tree: Any = _parser().parse(text)
        expr = _as(_expr(tree), kind) if kind else _expr(tree)
    except lark.UnexpectedInput as error:
        position = error.pos_in_stream or 0
        ended = isinstance(error, lark.UnexpectedToken) and error.token.type == "$END"
        cause = "it ends too soon" if ended else f"unexpected {text[position : position + 12]!r}"
        raise SpecError(f"cannot read the expression {shown!r}: {cause}") from None
    except SpecError as error:
        raise type(error)(f"cannot read the expression {shown!r}: {error.cause}") from None
    return attrs.evolve(expr, text=text)


def unescape(text: str) -> bytes:
    """The bytes of a string with backslash escapes."""

    def replace(match: re.Match[bytes]) -> bytes:
        code = match[1]
        if code[:1] and code[0] in b"01234567" and int(code, 8) < 256:
            return bytes([int(code, 8)])
        if code == b"e":
            return b"\x1b"
        if len(code) != 1 or code[0] not in _ESCAPES:
            raise SpecError(f"unknown escape {match[0].decode('latin-1')!r} in {text!r}")
        return bytes([_ESCAPES[code[0]]])

    return re.sub(rb"\\([0-7]{1,3}|.?)", replace, _utf8(text), flags=re.DOTALL)


def escape(data: bytes) -> str:
    """The inverse of `unescape`."""
    names = {value: chr(letter) for letter, value in _ESCAPES.items() if value != ord("'")}
    return "".join(
        f"\\{names[byte]}" if byte in names else chr(byte) if 32 <= byte < 127 else f"\\{byte:03o}"
        for byte in data
    )


def _utf8(text: str) -> bytes:
    return text.encode("utf-8", "surrogatepass")


@cache
def _parser() -> lark.Lark:
    grammar = files(__package__).joinpath("grammar.lark").read_text()
    return lark.Lark(grammar, parser="lalr", transformer=_Builder())


def _make(op: str, kind: Kind, *args: Any, value: Any = None) -> Expr:
    expr = Expr(op, kind, tuple(map(_expr, args)), value)
    if expr.depth > limits.EXPRESSION_NESTING:
        raise SpecError(f"it nests more than {limits.EXPRESSION_NESTING} deep")
    return expr


def _expr(item: Any) -> Expr:
    if not isinstance(item, Expr):
        raise SpecError("`name = value` belongs only at the start of with()")
    return item


def _constant(value: float | bytes) -> Expr:
    kinds = {bool: Kind.BOOL, int: Kind.INT, float: Kind.FLOAT, bytes: Kind.TEXT}
    return _make("constant", kinds[type(value)], value=value)


def _constant_text(expr: Expr) -> bytes | None:
    """A string, or several joined by `+`."""
    if expr.kind is not Kind.TEXT or expr.op not in ("constant", "+"):
        return None
    parts = [_constant_text(arg) for arg in expr.args] if expr.args else [expr.value]
    return None if None in parts else b"".join(filter(None, parts))


def _fits(expr: Expr, kind: Kind) -> bool:
    return expr.kind is kind or (expr.kind is Kind.INT and kind is Kind.FLOAT)


def _as(expr: Expr, kind: Kind) -> Expr:
    if not _fits(expr, kind):
        raise SpecError(f"expected a value of type {kind}, found {expr.kind}")
    if expr.kind is kind:
        return expr
    return _constant(float(expr.value)) if expr.op == "constant" else _make("float", kind, expr)


def _common(left: Expr, right: Expr) -> tuple[Expr, Expr]:
    kind = Kind.FLOAT if {left.kind, right.kind} == _NUMBERS else left.kind
    return _as(left, kind), _as(right, kind)


def _index_name(name: str) -> str:
    if name not in _INDEX_NAMES:
        raise SpecError(f"{str(name)!r} is not a constant, nor one of the indices i, j and k")
    return str(name)


@lark.v_args(inline=True)
class _Builder(lark.Transformer[lark.Token, Expr]):
    """One method for each alias in the grammar."""

    def number(self, token: str) -> Expr:
        if len(token) > 400 or (token.isdigit() and int(token) >= 1 << 63):
            raise SpecError(f"{token[:40]} does not fit 64 bits")
        return _constant(int(token) if token.isdigit() else ex.to_float(token.encode()))

    def string(self, token: str) -> Expr:
        return _constant(_utf8(token[2:-1]) if token[0] == "r" else unescape(token[1:-1]))

    def word(self, name: str) -> Expr:
        if name in _WORDS:
            return _constant(_WORDS[name])
        return _make("index variable", Kind.INT, value=_index_name(name))

    def variable(self, name: str) -> Expr:
        return _make("variable", Kind.INT, value=name[1:])

    def item(self, name: str, index: Expr) -> Expr:
        return _make("variable", Kind.INT, _as(index, Kind.INT), value=name[1:])

    def signed(self, sign: str, operand: Expr) -> Expr:
        if operand.kind not in _NUMBERS:
            raise SpecError(f"a {operand.kind} has no sign")
        if sign == "+":
            return operand
        if operand.op == "constant":
            return _constant(-operand.value)
        return _make("negative", operand.kind, operand)

    def negate(self, operand: Expr) -> Expr:
        return _make("not", Kind.BOOL, _as(operand, Kind.BOOL))

    def binary(self, left: Expr, token: str, right: Expr) -> Expr:
        op = {"&&": "and", "||": "or"}.get(token, str(token))
        only = {"and": Kind.BOOL, "or": Kind.BOOL, "&": Kind.INT, "|": Kind.INT, "^": Kind.FLOAT}
        if op in only:
            return _make(op, only[op], _as(left, only[op]), _as(right, only[op]))
        left, right = _common(left, right)
        if left.kind not in _NUMBERS and (left.kind is not Kind.TEXT or op in "-*/%"):
            raise SpecError(f"{op} does not take values of type {left.kind}")
        return _make(op, left.kind if op in "+-*/%" else Kind.BOOL, left, right)

    def binding(self, name: str, value: Expr) -> tuple[str, Expr]:
        return _index_name(name), _as(value, Kind.INT)

    def call(self, token: str, *given: Any) -> Expr:
        name = str(token)
        if name == "with" and len(given) == 2 and isinstance(given[0], tuple):
            (index, value), body = given[0], _expr(given[1])
            if body.kind is not Kind.NODE:
                return _make(name, body.kind, value, body, value=index)
        args = [_expr(arg) for arg in given if arg is not None]
        kinds = [arg.kind for arg in args]
        if name == "regex" and args and (pattern := _constant_text(args[0])) is not None:
            args[0] = _constant(translate(pattern))
        if name == "if" and len(args) == 3 and kinds[1] not in (Kind.NODE, Kind.VOID):
            then, otherwise = _common(args[1], args[2])
            return _make(name, then.kind, _as(args[0], Kind.BOOL), then, otherwise)
        if (name, kinds) in (("int", [Kind.INT]), ("float", [Kind.FLOAT]), ("str", [Kind.TEXT])):
            return args[0]
        if (
            name in ("index", "exists")
            and kinds == [Kind.INT, Kind.BOOL]
            and args[0].op == "variable"
        ):
            result = Kind.INT if name == "index" else Kind.BOOL
            return _make(f"{name} in variable", result, args[1], value=args[0].value)
        for signature in SIGNATURES:
            parameters = signature.parameters
            if (
                signature.name == name
                and len(parameters) == len(args)
                and all(map(_fits, args, parameters))
            ):
                return _make(name, signature.result, *map(_as, args, parameters))
        raise SpecError(f"there is no function {name}({', '.join(kinds)})")

    def assign(self, name: str, value: Expr) -> Expr:
        return _make("assign", Kind.VOID, _as(value, Kind.INT), value=name[1:])

    def assign_item(self, name: str, index: Expr, value: Expr) -> Expr:
        return _make(
            "assign", Kind.VOID, _as(value, Kind.INT), _as(index, Kind.INT), value=name[1:]
        )

    def sequence(self, *parts: Expr) -> Expr:
        if len(parts) == 1:
            return parts[0]
        return _make("sequence", Kind.VOID, *(_as(part, Kind.VOID) for part in parts))

    def loop(self, name: str, first: Expr, last: Expr, step: Expr | None, body: Expr) -> Expr:
        bounds = [_as(bound, Kind.INT) for bound in (first, last, step) if bound is not None]
        return _make("for", Kind.VOID, _as(body, Kind.VOID), *bounds, value=_index_name(name))

    def origin(self, token: str) -> Expr:
        if token == "..":
            return _make("parent", Kind.NODE, _make("here", Kind.NODE))
        return _make(_ORIGINS[token], Kind.NODE)

    def step(self, path: Expr, token: str) -> Expr:
        if token == "/..":
            return _make("parent", Kind.NODE, path)
        return _make("field" if token[0] == "/" else "attribute", Kind.NODE, path, value=token[1:])

    def field_at(self, path: Expr, index: Expr) -> Expr:
        return _make("field", Kind.NODE, path, _as(index, Kind.INT))

    def attribute_at(self, path: Expr, index: Expr) -> Expr:
        return _make("attribute", Kind.NODE, path, _as(index, Kind.INT))

    def element(self, path: Expr, index: Expr) -> Expr:
        return _make("element", Kind.NODE, path, _as(index, Kind.INT))

    def from_root(self, *tokens: str) -> Expr:
        return self.step(ROOT, tokens[-1])

    def own_attribute(self, token: str) -> Expr:
        return self.step(self.origin("."), token)

    def own_attribute_at(self, index: Expr) -> Expr:
        return self.attribute_at(self.origin("."), index)

    def root_field_at(self, index: Expr) -> Expr:
        return self.field_at(ROOT, index)

    def root_attribute_at(self, *items: Any) -> Expr:
        return self.attribute_at(ROOT, items[-1])

    def root_element(self, *items: Any) -> Expr:
        return self.element(ROOT, items[-1])
