"""Type-check the Python blocks of pages, and find each expression of ours that is typed Any.

    python -m tests.support.typed_blocks docs/reading.md

A block is checked as a file of its own. A name that it lacks comes from the blocks before it.
"""

import ast
import re
import sys
import tempfile
from pathlib import Path

import codabind_codegen

from tests.support import checkers, reference

_REVEALED = re.compile(r'(?s)"tuple\[(.*), Literal\[(\d+)\]\??\]"$')


def python_blocks(page):
    """Each block, after blank lines that keep the line numbers of the page."""
    text = page.read_text()
    found = re.finditer(r"(?ms)^```python\n(.*?)^```", text)
    return ["\n" * text.count("\n", 0, block.start(1)) + block[1] for block in found]


def add_missions(pages, folder):
    """Generate what `codabind add` would install. False if that needs the reference folder."""
    code = "".join(block for page in pages for block in python_blocks(page))
    missions = set(re.findall(r"(?m)^(?:from|import) codabind_(\w+)", code))
    for mission in missions - {"altimetry", "codegen"}:
        if reference.folder() is None:
            return False
        archives = (reference.folder() / "codadef").glob("*.codadef")
        archive = next(path for path in archives if path.name.lower().startswith(f"{mission}-"))
        codabind_codegen.generate([archive], folder / f"codabind_{mission}")
    return True


def faults(pages, folder, python=sys.executable, cache=None):
    """What either checker finds wrong, as lines of text."""
    pages_by_file, probe = {}, _Probe()
    for number, page in enumerate(pages):
        for name, code in _modules(page, f"page_{number}"):
            (folder / f"{name}.py").write_text(code)
            (folder / f"probe_{name}.py").write_text(probe.rewrite(code, page.name))
            pages_by_file[f"{name}.py"] = page.name
    if not pages_by_file:
        return []
    files = [*pages_by_file, *(f"probe_{name}" for name in pages_by_file)]
    found, ours = [], None
    for checker in (checkers.mypy, checkers.pyright):
        messages = checker(folder, files, python, cache)
        found += [
            f"{pages_by_file[m.file]}:{m.line}: {checker.__name__}: {m.text}"
            for m in messages
            if m.is_fault and m.file in pages_by_file
        ]
        shown = (_REVEALED.search(m.text.rpartition(" is ")[2]) for m in messages if not m.is_fault)
        types = {int(match[2]): match[1] for match in shown if match}
        assert types or not probe.places, "the checker words its revealed types in a new way"
        ours = (
            list(probe.ours(types)) if ours is None else ours
        )  # only mypy says where a type is from
        found += [
            f"{probe.places[number]} is Any to {checker.__name__}"
            for number in ours
            if types.get(number) in ("Any", "Unknown")
        ]
    return found


def _modules(page, stem):
    providers = {}
    for index, code in enumerate(python_blocks(page)):
        name, nodes = f"{stem}_{index}", list(ast.walk(ast.parse(code)))
        own = {
            node.id if isinstance(node, ast.Name) else node.name
            for node in nodes
            if isinstance(node, ast.FunctionDef | ast.ClassDef)
            or (isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store))
        }
        own = {one: f"from {name} import {one}" for one in own} | _imports(nodes)
        used = {node.id for node in nodes if isinstance(node, ast.Name)} - set(own)
        yield name, "; ".join(sorted({providers[one] for one in used & set(providers)})) + code
        providers |= own


def _imports(nodes):
    """The statement that imports each name."""
    return {
        (alias.asname or alias.name).partition(".")[0]: ast.unparse(
            ast.Import([alias])
            if isinstance(node, ast.Import)
            else ast.ImportFrom(node.module, [alias], 0)
        )
        for node in nodes
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    }


class _Probe(ast.NodeTransformer):
    """Puts `reveal_type((x, number))` before a statement, for each operation `x` in it."""

    def __init__(self):
        self.places, self._operations = [], []

    def rewrite(self, code, page):
        tree, self._page = ast.parse(code), page
        self._imported = _imports(ast.walk(tree))
        return "from typing import reveal_type\n" + ast.unparse(self.visit(tree))

    def ours(self, types):
        """What is asked of our objects. Of a column, that is only the making of masks."""
        for number, subject, makes_mask in self._operations:
            origin = types.get(subject, "") if isinstance(subject, int) else subject
            is_ours = re.match(r"(from |import |type\[)?codabind", origin)
            if is_ours and (makes_mask or "column_type" not in origin.partition("[")[0]):
                yield number

    def visit(self, node):
        if not isinstance(node, ast.stmt):
            return self.generic_visit(node)
        self._lines = lines = []
        for part in _expressions(node):
            if (subject := _subject(part)) is not None:
                is_bits = isinstance(getattr(part, "op", None), ast.BitAnd | ast.BitOr | ast.Invert)
                origin = self._import_of(subject) or self._reveal(subject)
                makes_mask = is_bits or isinstance(part, ast.Compare)
                self._operations.append((self._reveal(part), origin, makes_mask))
        return [*lines, self.generic_visit(node)]

    def _import_of(self, node):
        """The statement behind a dotted name that starts with an import."""
        while isinstance(node, ast.Attribute):
            node = node.value
        statement = self._imported.get(node.id) if isinstance(node, ast.Name) else None
        return None if statement and statement.startswith("from page_") else statement

    def _reveal(self, node):
        number, code = len(self.places), ast.unparse(node)
        self.places.append(f"{self._page}:{node.lineno}: {code}")
        self._lines += ast.parse(f"reveal_type((({code}), {number}))").body
        return number


def _expressions(node):
    """Those of a statement, and not of the statements in it."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.stmt | ast.pattern | ast.Lambda):
            yield child
            yield from _expressions(child)


def _subject(node):
    """What an operation is asked of."""
    match node:
        case ast.Attribute(ctx=ast.Load()) | ast.Subscript(ctx=ast.Load()):
            return node.value
        case ast.Call():
            return node.func.value if isinstance(node.func, ast.Attribute) else node.func
        case ast.Compare() | ast.BinOp():
            return node.left
        case ast.UnaryOp():
            return node.operand
    return None


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        given = [Path(name) for name in sys.argv[1:]]
        add_missions(given, Path(scratch))
        lines = faults(given, Path(scratch), cache=reference.ROOT / ".mypy_cache" / "pages")
    sys.exit("\n".join(lines) or 0)
