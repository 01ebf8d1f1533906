"""Random records of varying size: a definition, and a function that writes sound bytes for it."""

import random
from math import prod

from tests.support.definitions import (
    I32,
    U8,
    U16,
    array,
    field,
    number,
    raw,
    record,
    text,
    union,
    variable,
)

WIDTH = 2  # the header's value, which records reach by a path or a variable
# Each gives a definition, and the bytes that hold a small number.
COUNTERS = [
    (U8, "", lambda n: bytes([n])),
    (U16, "", lambda n: n.to_bytes(2)),
    (I32, "", lambda n: n.to_bytes(4)),
    (number("int16", 16, "<LittleEndian/>"), "", lambda n: n.to_bytes(2, "little")),
    (number("uint32", 24, "<LittleEndian/>"), "", lambda n: n.to_bytes(3, "little")),
    (number("uint64", 64), "", lambda n: n.to_bytes(8)),
    (array(U8, 3), "[2]", lambda n: bytes([9, 9, n])),
    (
        record(a=number("uint8", 5), n=number("int8", 6), b=number("uint8", 5)),
        "/n",
        lambda n: (0xF81F | n << 5).to_bytes(2),
    ),
]
FORMULAS = [
    ("{}", lambda n: n),
    ("{} + 1", lambda n: n + 1),
    ("({} + 5) / 2 - 2", lambda n: (n + 5) // 2 - 2),
    ("if({} == 2, 0, 3)", lambda n: 0 if n == 2 else 3),
    ("with(k = {}, k * k % 3)", lambda n: n * n % 3),
    ("min({}, $width)", lambda n: min(n, WIDTH)),
]


def noise(size):
    return lambda rng, _: rng.randbytes(size)


class Maker:
    """`counters` lists, for each number that a part may read, its path from there and its key."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.keys = 0

    def product(self):
        element, write = self.record([], 0, tagged=True)
        root = record(width=U8, count=U8, items=array(element, "int(../count)"))

        def file(rng, count):
            items = (write(rng, {}) + index.to_bytes(2) for index in range(count))
            return bytes([WIDTH, count]) + b"".join(items)

        return root + variable("width", "$width = int(/width)"), file

    def amount(self, counters):
        if not counters or self.rng.random() < 0.2:
            return self.rng.choice(["$width", "int(/width)"]), lambda _: WIDTH
        path, key = self.rng.choice(counters)
        form, formula = self.rng.choice(FORMULAS)
        return form.format(f"int({path})"), lambda values: formula(values[key])

    def record(self, outer, depth, tagged=False):
        counters = list(outer) if self.rng.random() < 0.5 else []
        fields, writers = [], []
        for index in range(self.rng.randint(2, 5)):
            name = f"f{index}"
            if self.rng.random() < (0.3 if index else 0.9):
                type_, suffix, encode = self.rng.choice(COUNTERS)
                self.keys += 1
                counters.append((f"./{name}{suffix}", self.keys))
                fields.append(field(name, type_))
                writers.append(_counter(self.keys, encode))
                continue
            type_, write = self.part(_from_below(counters), depth + 1)
            test = None
            if self.rng.random() < 0.25:
                amount, value = self.amount(counters)
                test, write = f"{amount} > 1", _if_above_one(value, write)
            fields.append(field(name, type_, available=test))
            writers.append(write)
        fields += [field("tag", U16)] * tagged
        return record(*fields), lambda rng, values: b"".join(w(rng, values) for w in writers)

    def part(self, counters, depth):
        kinds = ["number", "bits", "mark", "raw", "text", "array", "array"]
        kind = self.rng.choice(kinds + ["record", "union", "array"] * (depth < 4))
        amount, value = self.amount(counters)
        if kind == "number":
            return I32, noise(4)
        if kind == "bits":
            return record(a=number("uint8", 3), b=number("int16", 13)), noise(2)
        if kind == "mark":
            return text(2, "ok"), lambda *_: b"ok"
        if kind == "raw":
            return raw(f"({amount}) * 16"), lambda rng, values: rng.randbytes(2 * value(values))
        if kind == "text":
            return text(amount), lambda _, values: b"t" * value(values)
        if kind == "record":
            return self.record(counters, depth)
        return self.union(counters, depth) if kind == "union" else self.array(counters, depth)

    def array(self, counters, depth):
        dims = [
            (2, lambda _: 2) if self.rng.random() < 0.25 else self.amount(counters)
            for _ in range(self.rng.randint(1, 2))
        ]
        element, write = self.rng.choice([(U16, noise(2)), (record(x=U8, y=I32), noise(5))])
        if depth < 4 and self.rng.random() < 0.4:
            element, write = self.record(_from_below(counters), depth + 1)
        return array(element, *(dim for dim, _ in dims)), lambda rng, values: b"".join(
            write(rng, values) for _ in range(prod(value(values) for _, value in dims))
        )

    def union(self, counters, depth):
        """Its fields start with a byte that chooses between them."""
        below = _from_below(_from_below(counters)) if self.rng.random() < 0.3 else []
        is_fixed = self.rng.random() < 0.3
        parts = [(I32, noise(4)) if is_fixed else self.part(below, depth + 2) for _ in range(3)]
        fields = {f"u{n}": record(kind=U8, body=type_) for n, (type_, _) in enumerate(parts)}

        def write(rng, values):
            kind = rng.randrange(3)
            return bytes([kind + 1]) + parts[kind][1](rng, values)

        return union("int(:/kind) - 1", **fields), write


def _from_below(counters):
    return [("../" + path.removeprefix("./"), key) for path, key in counters]


def _counter(key, encode):
    def write(rng, values):
        values[key] = rng.randrange(4)
        return encode(values[key])

    return write


def _if_above_one(value, write):
    return lambda rng, values: write(rng, values) if value(values) > 1 else b""
