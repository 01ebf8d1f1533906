"""A typed tree as the body of a Python function of `node`."""

from __future__ import annotations

from collections.abc import Iterable

import attrs

from codabind_codegen.expressions.signatures import FORMS
from codabind_codegen.expressions.tree import Expr, Kind, uses_here
from codabind_codegen.literals import literal

ANNOTATIONS = {
    Kind.BOOL: "bool",
    Kind.INT: "int",
    Kind.FLOAT: "float",
    Kind.TEXT: "bytes",
    Kind.VOID: "None",
}

_IF, _OR, _AND, _NOT, _COMPARE, _BIT_OR, _BIT_AND, _SUM, _PRODUCT, _SIGN, _ATOM = range(11)
_PRECEDENCE = {"or": _OR, "and": _AND, "|": _BIT_OR, "&": _BIT_AND, "+": _SUM, "-": _SUM}
_PRECEDENCE |= dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), _COMPARE)
_PRECEDENCE |= dict.fromkeys("*/", _PRODUCT)
_CALLS = {(Kind.INT, "/"): "ex.div", (Kind.INT, "%"): "ex.mod", (Kind.FLOAT, "/"): "ex.fdiv"}
_CALLS |= {(Kind.FLOAT, "%"): "ex.fmod", (Kind.FLOAT, "^"): "ex.power"}
_WRAPPING = ("+", "-", "*", "negative")


@attrs.frozen
class _Scope:
    here: str = "node"
    indices: frozenset[str] = frozenset()
    searched: frozenset[str] = frozenset()  # the array variables being searched
    parts: bool = False  # compiling for whole columns: `float(./x)` is `part("x")`

    def moved(self) -> _Scope:
        return attrs.evolve(self, here="here")

    def binding(self, index: str) -> _Scope:
        return attrs.evolve(self, indices=self.indices | {index})


def function_body(expr: Expr) -> list[str]:
    if expr.kind is not Kind.VOID:
        return _returning(expr, _Scope())
    if any(part.op == "goto" for part in expr.walk()):
        return ["here = node", *_statements(expr, _Scope().moved())]
    return _statements(expr, _Scope())


def arithmetic(expr: Expr, names: Iterable[str]) -> str:
    """One expression whose index variables are `names`. Its outermost sum is left unwrapped."""
    return _code(expr, _Scope(indices=frozenset(names)), wrapped=True)


def column_formula(expr: Expr) -> str | None:
    """The same arithmetic on whole columns, if it is plain arithmetic on a record's fields."""
    if _is_plain(expr) and any(part.op == "field" for part in expr.walk()):
        return _code(expr, _Scope(parts=True))
    return None


def _is_plain(expr: Expr) -> bool:
    if expr.op == "float":
        path = expr.args[0]
        return path.op == "field" and len(path.args) == 1 and path.args[0].op in ("here", "start")
    if expr.op == "/" and not (expr.args[1].op == "constant" and expr.args[1].value):
        return False
    return expr.op in ("constant", "/", *_WRAPPING) and all(map(_is_plain, expr.args))


def _returning(expr: Expr, scope: _Scope) -> list[str]:
    """A chain of choices reads best as statements."""
    if expr.op == "if" and expr.kind is not Kind.BOOL:
        test, then, otherwise = expr.args
        if "if" in (then.op, otherwise.op):
            inner = _returning(then, scope)
            return [f"if {_code(test, scope)}:", *_indented(inner), *_returning(otherwise, scope)]
    if expr.op == "with" and _reads_index(expr.args[1], expr.value):
        rest = _returning(expr.args[1], scope.binding(expr.value))
        return [f"{expr.value} = {_code(expr.args[0], scope)}", *rest]
    return [f"return {_code(expr, scope)}"]


def _statements(expr: Expr, scope: _Scope) -> list[str]:
    if expr.op == "sequence":
        return [line for part in expr.args for line in _statements(part, scope)]
    if expr.op == "goto":
        return [f"here = {_code(expr.args[0], scope)}"]
    if expr.op == "assign":
        value, *index = (_code(arg, scope) for arg in expr.args)
        return [
            f"node.assign({literal(expr.value)}, {value}{''.join(f', index={i}' for i in index)})"
        ]
    name, inner = expr.value, scope.binding(expr.value)
    if expr.op == "with":
        lines = [f"{name} = {_code(expr.args[0], scope)}", *_statements(expr.args[1], inner)]
    else:
        bounds = ", ".join(_code(bound, scope) for bound in expr.args[1:])
        target = name if _reads_index(expr.args[0], name) else "_"
        body = _indented(_statements(expr.args[0], inner))
        lines = [f"for {target} in ex.steps(node, {bounds}):", *body]
    if name not in scope.indices:
        return lines
    saved = f"outer_{name}_{expr.depth}"
    return [f"{saved} = {name}", *lines, f"{name} = {saved}"]


def _indented(lines: list[str]) -> list[str]:
    return ["    " + line for line in lines]


def _reads_index(expr: Expr, name: str) -> bool:
    return any(part.op == "index variable" and part.value == name for part in expr.walk())


def _code(expr: Expr, scope: _Scope, at_least: int = _IF, wrapped: bool = False) -> str:
    """Python for an expression, in brackets if it binds less tightly than `at_least`."""
    if expr.kind is Kind.INT and expr.op in _WRAPPING and not wrapped:
        # Wrapping once, around a whole sum of products, equals wrapping every step.
        return f"ex.int64({_translate(expr, scope)[0]})"
    code, precedence = _translate(expr, scope)
    return code if precedence >= at_least else f"({code})"


def _translate(expr: Expr, scope: _Scope) -> tuple[str, int]:
    op, args = expr.op, expr.args
    if op == "constant":
        code = literal(expr.value)
        return code, _SIGN if code.startswith("-") else _ATOM
    if op == "if":
        test, then = _code(args[0], scope, _OR), _code(args[1], scope, _OR)
        return f"{then} if {test} else {_code(args[2], scope)}", _IF
    if op == "not":
        return _negation(args[0], scope)
    if op == "negative":
        return "-" + _code(args[0], scope, _ATOM, wrapped=True), _SIGN
    if op == "or" and (choices := _one_of(expr)):
        values = ", ".join(_code(choice.args[1], scope) for choice in choices)
        return f"{_code(choices[0].args[0], scope, _BIT_OR)} in ({values})", _COMPARE
    if (expr.kind, op) in _CALLS and not scope.parts:
        return f"{_CALLS[expr.kind, op]}({_code(args[0], scope)}, {_code(args[1], scope)})", _ATOM
    if op in _PRECEDENCE:
        precedence, wrapped = _PRECEDENCE[op], op in _WRAPPING
        left = _code(args[0], scope, precedence + (precedence == _COMPARE), wrapped)
        return f"{left} {op} {_code(args[1], scope, precedence + 1, wrapped)}", precedence
    return (_path if expr.kind is Kind.NODE else _call)(expr, scope), _ATOM


def _negation(operand: Expr, scope: _Scope) -> tuple[str, int]:
    if operand.op in ("==", "!="):
        return _translate(attrs.evolve(operand, op="!=" if operand.op == "==" else "=="), scope)
    choices = _one_of(operand) if operand.op == "or" else None
    if choices:
        values = ", ".join(_code(choice.args[1], scope) for choice in choices)
        return f"{_code(choices[0].args[0], scope, _BIT_OR)} not in ({values})", _COMPARE
    return "not " + _code(operand, scope, _BIT_OR), _NOT


def _one_of(expr: Expr) -> list[Expr] | None:
    """The comparisons of `x == 1 or x == 2`, so that x is read once."""
    choices = []
    while expr.op == "or":
        choices.append(expr.args[1])
        expr = expr.args[0]
    choices.append(expr)
    for choice in reversed(choices):
        if choice.op != "==" or choice.args[0] != expr.args[0] or choice.args[1].op != "constant":
            return None
    return None if expr.args[0].kind is Kind.FLOAT else choices[::-1]


def _path(expr: Expr, scope: _Scope) -> str:
    if not expr.args:
        return {"here": scope.here, "start": "node"}.get(expr.op, f"node.{expr.op}")
    if expr.moves:
        return _from_node(f"{{0}}.{expr.op}({{1}})", expr, scope)
    owner = _code(expr.args[0], scope)
    return f"{owner}.parent" if expr.op == "parent" else f"{owner}.{expr.op}({literal(expr.value)})"


def _call(expr: Expr, scope: _Scope) -> str:
    op, args, name = expr.op, expr.args, expr.value
    if op == "index variable":
        return name if name in scope.indices else "0"
    if op == "variable":
        if not args and name in scope.searched:
            return f"each_{name}"
        return f"node.variable({', '.join([literal(name), *(_code(a, scope) for a in args)])})"
    if op.endswith(" in variable"):
        test = _code(args[0], attrs.evolve(scope, searched=scope.searched | {name}))
        search = "ex.first" if op.startswith("index") else "any"
        return f"{search}({test} for each_{name} in node.variable_values({literal(name)}))"
    if op == "with":
        body = _code(args[1], scope.binding(name))
        return f"ex.bind({_code(args[0], scope)}, lambda {name}: {body})"
    if scope.parts:
        return f"part({literal(args[0].value)})"
    if op == "unboundindex" and len(args) == 2 and _is_end_of_file(args[1]):
        return f"{_code(args[0], scope)}.count_to_end()"
    form = FORMS[op, tuple(arg.kind for arg in args)]
    if expr.moves:
        return _from_node(form, expr, scope)
    return form.format(
        *(_code(arg, scope, _ATOM if form.startswith("{0}") else _IF) for arg in args)
    )


def _is_end_of_file(test: Expr) -> bool:
    return [part.op for part in test.walk()] == [">=", "byteoffset", "here", "filesize"]


def _from_node(form: str, expr: Expr, scope: _Scope) -> str:
    """Fill a form whose later arguments are evaluated at the node in the first."""
    node = _code(expr.args[0], scope)
    rest = [_code(arg, scope.moved()) for arg in expr.args[1:]]
    if "{each}" in form or "lambda here" in form or not any(map(uses_here, expr.args[1:])):
        return form.format(node, *rest, each=f"for here in {node}.elements()")
    return f"ex.bind({node}, lambda here: {form.format('here', *rest)})"
