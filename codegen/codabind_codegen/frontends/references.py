"""Follow the paths and variables of every expression through the model, as reading will."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from difflib import get_close_matches

import attrs
from codabind import SpecError

from codabind_codegen import model
from codabind_codegen.expressions.tree import Expr, Kind

_OVER_ELEMENTS = ("exists", "all", "count", "index", "unboundindex", "add", "min", "max")
_VARIABLE_USES = ("variable", "assign", "index in variable", "exists in variable")
_OF_THE_PRODUCT = ("productclass", "producttype", "productversion", "productformat")


def doubts(product_class: model.ProductClass) -> tuple[model.Doubt, ...]:
    """Each expression that cannot be evaluated on any file, once."""
    checked = _Checked()
    found: dict[str, model.Doubt] = {}
    for product in product_class.products:
        for error in (*_Walk(checked, product.root, product).errors(), *_blind_rules(product)):
            found.setdefault(str(error), model.Doubt(product.name, error, product.product_type))
    for name, type_ in product_class.types.items():
        if id(type_) not in checked.types:  # no product uses it, so what lies around it is unknown
            for error in _Walk(checked, type_, None).errors():
                found.setdefault(str(error), model.Doubt(name, error))
    return tuple(found.values())


def _blind_rules(product: model.Product) -> Iterator[SpecError]:
    """A rule is tried before the product is known, so it would silently never match."""
    unknown: tuple[str, ...] = _VARIABLE_USES
    if product.root.format in model.STORED_FORMATS:
        unknown += ("field", "element")
    for test in (test for rule in product.rules for test in rule):
        if any(
            part.op in unknown and not (part.op == "element" and part.args[0].op == "lines")
            for part in test.walk()
        ):
            cause = (
                "a detection rule has no product variables, and no fields in a binary or ASCII "
                "file: use bytes(/, offset, length), filename() or filesize()"
            )
            yield SpecError(cause, test.file, test.line)


@attrs.frozen(eq=False)
class _Place:
    """A node that a path can reach. None stands for one that the definition does not settle."""

    type: model.Type
    parent: _Place | None
    path: str


class _DeadEndError(Exception):
    pass


_Move = Callable[[_Place, Expr], _Place | None]


class _Checked:
    """A shared type is checked again only if it looks outside itself."""

    def __init__(self) -> None:
        self.types: set[int] = set()
        self._looks_outside: dict[int, bool] = {}

    def can_skip(self, type_: model.Type) -> bool:
        return id(type_) in self.types and not self._may_look_outside(type_)

    def _may_look_outside(self, type_: model.Type) -> bool:
        if id(type_) not in self._looks_outside:
            ops = {part.op for expr in _expressions(type_) for part in expr.walk()}
            self._looks_outside[id(type_)] = bool(ops & {"root", "parent", *_VARIABLE_USES}) or any(
                map(self._may_look_outside, type_.children)
            )
        return self._looks_outside[id(type_)]


def _expressions(type_: model.Type) -> list[Expr]:
    found: list[object] = []
    if isinstance(type_, model.Sized):
        found = [type_.size]
    elif isinstance(type_, model.Array):
        found = [*type_.dims]
    elif isinstance(type_, model.Special):
        found = [type_.value]
    elif isinstance(type_, model.Record):
        found = [type_.size, type_.selector]
        found += [expr for field in type_.fields for expr in (field.available, field.offset)]
    return [expr for expr in found if isinstance(expr, Expr)]


class _Walk:
    def __init__(self, checked: _Checked, top: model.Type, product: model.Product | None) -> None:
        self._checked, self._product = checked, product
        self._top = _Place(top, None, "" if product else top.name or "")

    def errors(self) -> Iterator[SpecError]:
        if self._top.type.format in model.VARIABLE_FORMATS:  # the file itself gives each shape
            return
        yield from self._visit(self._top)
        if self._product is not None:
            for variable in self._product.variables:
                for expr in filter(None, (variable.size, variable.initialise)):
                    yield from self._check(expr, self._top)

    def _visit(self, place: _Place) -> Iterator[SpecError]:
        type_ = place.type
        if self._checked.can_skip(type_):
            return
        self._checked.types.add(id(type_))
        inner, selector = [], None
        if isinstance(type_, model.Record):
            inner = [_Place(f.type, place, f"{place.path}/{f.name}") for f in type_.fields]
            selector = type_.selector
        elif isinstance(type_, model.Array):
            inner = [_Place(type_.element, place, f"{place.path}[]")]
        elif isinstance(type_, model.Special):
            inner = [attrs.evolve(place, type=type_.base)]
        for expr in _expressions(type_):
            # A union's selector starts from its first field.
            yield from self._check(expr, inner[0] if expr is selector else place)
        for child in inner:
            yield from self._visit(child)

    def _check(self, expr: Expr, place: _Place) -> Iterator[SpecError]:
        try:
            _Follower(expr, place, self._top, self._product).follow()
        except _DeadEndError as error:
            shown = " ".join(expr.text.split())
            shown = shown if len(shown) <= 100 else shown[:97] + "..."
            cause = f"in the expression {shown!r}, {error}"
            yield SpecError(cause, expr.file, expr.line)


class _Follower:
    def __init__(
        self, expr: Expr, start: _Place, top: _Place, product: model.Product | None
    ) -> None:
        self._expr, self._start, self._product = expr, start, product
        self._root = top if product else None
        parts = list(expr.walk())
        self._jumps = any(part.op == "goto" for part in parts)
        # A type that several products share may ask what there is before it reads it.
        self._tested = {
            step
            for part in parts
            if part.op == "exists" and len(part.args) == 1
            for step in part.args[0].walk()
        }
        self._branches = any(part.op in _OF_THE_PRODUCT for part in parts)

    def follow(self) -> None:
        self._value(self._expr, None if self._jumps else self._start)

    def _value(self, expr: Expr, here: _Place | None) -> None:
        if expr.op in _VARIABLE_USES and self._product and not self._branches:
            _require_variable(expr.value, self._product)
        args = list(expr.args)
        if args and args[0].kind is Kind.NODE:
            here = self._path(args.pop(0), here)
            if args and expr.op in _OVER_ELEMENTS:
                here = self._guarded(expr, _element, here)
            elif expr.op in ("int", "float"):
                self._guarded(expr, _number, here)
        for arg in args:
            self._value(arg, here)

    def _path(self, step: Expr, here: _Place | None) -> _Place | None:
        if not step.args:
            return {"here": here, "start": self._start, "root": self._root}.get(step.op)
        owner = self._path(step.args[0], here)
        if step.moves:
            self._value(step.args[1], owner)
        if step.op == "parent":
            if owner is not None and owner is self._root:
                raise _DeadEndError("`..` goes above the root")
            return owner and owner.parent
        if step.op == "element":
            return self._guarded(step, _element, owner)
        return None if step.moves else self._guarded(step, _member, owner)

    def _guarded(self, step: Expr, move: _Move, place: _Place | None) -> _Place | None:
        try:
            return place and move(place, step)
        except _DeadEndError:
            if self._branches or step in self._tested:
                return None
            raise


def _require_variable(name: str, product: model.Product) -> None:
    defined = [variable.name for variable in product.variables]
    if name not in defined:
        raise _DeadEndError(f"{product.name} has no variable ${name}{_advice(name, defined, '$')}")


def _stored(place: _Place) -> model.Type:
    return place.type.base if isinstance(place.type, model.Special) else place.type


def _member(place: _Place, step: Expr) -> _Place | None:
    type_, name, shown = _stored(place), step.value, place.path or "the root"
    if step.op == "attribute":
        fields = [*place.type.attributes, *type_.attributes]
    elif isinstance(type_, model.Record):
        fields = list(type_.fields)
    elif isinstance(type_, model.Array):
        raise _DeadEndError(f"{shown} is an array, and has no field {name}; `..` leaves it")
    else:
        raise _DeadEndError(f"{shown} is no record, and has no field {name}; `..` leaves it")
    for field in sorted(fields, key=lambda field: field.name != name):
        if field.name.lower() == name.lower():
            if step.op == "attribute":
                return _Place(field.type, None, f"{place.path}@{field.name}")
            return _Place(field.type, place, f"{place.path}/{field.name}")
    if (step.op, name) == ("attribute", "xmlns"):
        return None
    advice = _advice(name, (field.name for field in fields))
    raise _DeadEndError(f"{shown} has no {step.op} {name}{advice}")


def _element(place: _Place, _: Expr) -> _Place:
    type_ = _stored(place)
    if not isinstance(type_, model.Array):
        raise _DeadEndError(f"{place.path or 'the root'} is no array")
    return _Place(type_.element, place, f"{place.path}[]")


def _number(place: _Place, _: Expr) -> _Place:
    if isinstance(place.type, model.Record | model.Array):
        kind = "a record" if isinstance(place.type, model.Record) else "an array"
        raise _DeadEndError(f"{place.path or 'the root'} is {kind}, and not a number")
    return place


def _advice(name: str, choices: Iterable[str], prefix: str = "") -> str:
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = get_close_matches(name.lower(), by_lower_case, 1)
    return f": did you mean {prefix}{by_lower_case[close[0]]}?" if close else ""
