"""The naming rule. It is public interface: a change here renames things in users' code."""

from __future__ import annotations

import keyword
import re
import zlib
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeVar

from codabind import SpecError

K = TypeVar("K", bound=Hashable)

# What generated classes offer, and what their bodies use.
RESERVED_FIELDS = frozenset(
    {"attributes", "build", "close", "from_bytes", "frombuffer", "iter_batches", "open", "raw"}
    | {"shape", "to_arrow", "to_bytes", "to_dict", "to_pandas", "to_xarray", "variable_attributes"}
    | {"DTYPE", "FILE_LAYOUT", "LAYOUT", "PRODUCT_CLASS", "PRODUCT_TYPE", "PRODUCT_VERSION"}
    | {"bool", "bytes", "classmethod", "cls", "complex", "float", "int", "locals", "property"}
    | {"str", "tuple", "np", "rt", "ex", "ClassVar", "NDArray", "I", "O", "l"}
)
_RESERVED_GLOBALS = RESERVED_FIELDS | {"annotations", "attrs", "TYPE_CHECKING"}
_RESERVED_GLOBALS |= {"abs", "all", "any", "globals", "len", "list", "object", "sum"}


class Wanted(NamedTuple):
    """What a record's classes are named after."""

    words: tuple[str, ...]  # the definition's name, then field names
    companion: str


def split_words(name: str) -> str:
    """XML's rule: a name with no underscore also breaks where a capital follows a small letter."""
    return name if "_" in name else re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name)


def field_names(names: Sequence[str], spelling: Callable[[str], str] = str) -> dict[str, str]:
    """Lower case; where two would clash, both keep the definition's own spelling."""
    return dict(_field_names(tuple(names), spelling))


@lru_cache(maxsize=4096)  # a record is asked about several times, and its versions are alike
def _field_names(names: tuple[str, ...], spelling: Callable[[str], str]) -> dict[str, str]:
    spellings = (lambda name: spelling(name).lower(), str, _with_digest)
    forms = [
        lambda name, spell=spell: [_usable(spell(name), RESERVED_FIELDS)] for spell in spellings
    ]
    return {name: chosen[0] for name, chosen in _settle(names, forms).items()}


def class_names(
    wanted: Mapping[tuple[str, ...], Wanted], held: Collection[str] = ()
) -> dict[tuple[str, ...], Sequence[str]]:
    """Each record's class and its companion, by (kind, definition, field, field, ...)."""

    def pair(key: tuple[str, ...], name: str, joiner: str) -> list[str]:
        return [
            _usable(text, _RESERVED_GLOBALS, "X")
            for text in (name, name + joiner + wanted[key].companion)
        ]

    return _settle(
        list(wanted),
        [
            lambda key: pair(key, "".join(map(_camel, wanted[key].words)), ""),
            lambda key: pair(key, "_".join(key[1:]), "_"),
            lambda key: pair(key, "__".join([*key[1:], key[0]]), "_"),
            lambda key: pair(key, _with_digest("/".join(key)), "_"),
        ],
        held,
    )


def module_names(
    keys: Sequence[tuple[str, str]], taken: Iterable[str], held: Collection[str] = ()
) -> dict[tuple[str, str], str]:
    """By (kind, definition). They are lower case, so they differ on every file system."""
    reserved = _RESERVED_GLOBALS | set(taken)
    forms: list[Callable[[tuple[str, str]], Sequence[str]]] = [
        lambda key: [_usable(key[1].lower(), reserved)],
        lambda key: [_usable(f"{key[1]}_{key[0]}".lower(), reserved)],
        lambda key: [_usable(_with_digest("_".join(key[::-1])).lower(), reserved)],
    ]
    return {key: chosen[0] for key, chosen in _settle(keys, forms, held).items()}


def subpackage_name(product_class: str) -> str:
    return _usable(product_class.lower(), _RESERVED_GLOBALS)


def identifier(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]", "_", text)


def _settle(
    keys: Sequence[K], forms: Sequence[Callable[[K], Sequence[str]]], held: Collection[str] = ()
) -> dict[K, Sequence[str]]:
    """Move all parties to a clash on to their next form, so that order never matters.

    The names in `held` were given earlier, and stay with those who have them.
    """
    levels = dict.fromkeys(keys, 0)
    while True:
        chosen = {key: forms[level](key) for key, level in levels.items()}
        uses = Counter(name for names in chosen.values() for name in names)
        uses.update(held)
        clashing = [key for key, names in chosen.items() if any(uses[name] > 1 for name in names)]
        if not clashing:
            return chosen
        movable = [key for key in clashing if levels[key] + 1 < len(forms)]
        if not movable:
            raise SpecError(f"the names {clashing[0]} and {clashing[-1]} cannot be told apart")
        for key in movable:
            levels[key] += 1


def _camel(name: str) -> str:
    words = re.findall(r"[A-Za-z0-9]+", name)
    return "".join(
        word.capitalize() if word.isupper() else word[0].upper() + word[1:] for word in words
    )


def _with_digest(name: str) -> str:
    return f"{name}_{zlib.crc32(name.encode('utf-8', 'surrogatepass')):08x}"


def _usable(text: str, reserved: frozenset[str] | set[str], prefix: str = "x") -> str:
    name = identifier(text).lstrip("_")
    name = name if name[:1].isalpha() else prefix + name
    return f"{name}_" if keyword.iskeyword(name) or name in reserved else name
