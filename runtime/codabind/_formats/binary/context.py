"""What all positions in one open buffer or product share."""

from __future__ import annotations

import re
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from codabind._core import limits
from codabind._core.errors import FormatError, refuse
from codabind._core.node import Node
from codabind._core.source import Source
from codabind._formats.binary.layout import Array, Layout
from codabind._formats.binary.leaves import Text
from codabind._formats.binary.node import Memo, StoredNode

_LINE = rb"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+"


class ProductVariable(NamedTuple):
    """Integers that a product works out once: one, or `size` of them."""

    initialise: Callable[[Node], None]
    size: Callable[[Node], int] | None = None


class Context:
    """One open buffer or product, and what has been worked out about it."""

    mask = False

    def __init__(
        self,
        source: Source,
        layout: Layout,
        strict: bool = True,
        *,
        mask: bool = False,
        start: int = 0,
        variables: Mapping[str, ProductVariable] | None = None,
        product: tuple[str, str, int, str] = ("", "", -1, "binary"),
        wrapped: bool = False,
    ) -> None:
        self.source = source
        self.layout = layout
        self.strict = strict
        self.mask = mask
        self.start = start
        self.variables = variables or {}
        self.product = product
        self.wrapped = wrapped  # the product's root is the only field of `layout`
        self.problems: list[FormatError] | None = None  # collected instead of raised
        self.values: dict[str, list[int]] = {}
        self.memo = Memo()
        self.line_memo: Memo | None = None
        self.measuring = 0
        self.step_limit = self.steps_left = limits.step_limit(source.size)
        self.lock = threading.RLock()

    def top(self) -> StoredNode:
        return StoredNode(self, self.layout, None, 0, self.start, self.memo)

    def root(self) -> StoredNode:
        """What `/` means in an expression."""
        return self.top().field(0) if self.wrapped else self.top()

    def lines(self) -> StoredNode:
        """The file as an array of lines."""
        if self.line_memo is None:
            text = self.source.read(0, self.source.size)
            memo = Memo()
            memo.starts += [8 * line.end() for line in re.finditer(_LINE, text)]
            self.line_memo = memo
        layout = Array([len(self.line_memo.starts) - 1], _Line(None))
        return StoredNode(self, layout, None, 0, 0, self.line_memo)

    def variable_values(self, name: str) -> list[int]:
        """A product variable, worked out on first use."""
        with self.lock:
            values = self.values.get(name)
            if values is not None:
                return values
            variable, root = self.variables[name], self.root()
            with self.measured_sizes():
                size = 1 if variable.size is None else root.evaluate(variable.size)
                if not 0 <= size <= limits.STEPS_FLOOR + self.source.size:
                    raise root.error(f"the file gives ${name} an impossible size ({size})")
                values = self.values[name] = [0] * size
                steps_left = self.steps_left
                try:
                    root.evaluate(variable.initialise)
                except BaseException:
                    del self.values[name]
                    raise
                finally:
                    self.steps_left = steps_left
            return values

    def complain(self, error: FormatError) -> None:
        """Report a fault that need not stop the reading."""
        if self.problems is None:
            refuse(error, self.strict)
        else:
            self.problems.append(error)

    @contextmanager
    def measured_sizes(self) -> Iterator[None]:
        """Set size expressions aside: they may rest on the very sizes being measured."""
        with self.lock:
            self.measuring += 1
            try:
                yield
            finally:
                self.measuring -= 1

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, lock=threading.RLock())


class _Line(Text):
    """An element of `asciiline`, whose start and end are already known."""

    def measure(self, node: StoredNode) -> int:
        assert node.context.line_memo is not None
        starts = node.context.line_memo.starts
        return starts[node.index + 1] - starts[node.index] if node.index + 1 < len(starts) else 0
