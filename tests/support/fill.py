"""Valid bytes for a fixed-size type, by plain integer arithmetic and without codabind's writer."""

import re
import struct

from codabind_codegen import model

MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]


class Filler:
    """Random values, except for the field names in `chosen`: a value, or a function for one."""

    def __init__(self, rng, chosen=None):
        self.rng = rng
        self.chosen = {name.lower(): value for name, value in (chosen or {}).items()}

    def bytes(self, type_, name=""):
        return (self.bits(type_, name) << -type_.bits % 8).to_bytes((type_.bits + 7) // 8)

    def bits(self, type_, name=""):
        if isinstance(type_, model.Record):
            fields = type_.fields[:1] if type_.selector else type_.fields
            return self._join([(field.type, field.name) for field in fields])
        if isinstance(type_, model.Array):
            element = type_.element
            if (
                element.format == "binary"
                and isinstance(element, model.Number)
                and name.lower() not in self.chosen
            ):
                return self.rng.getrandbits(type_.bits)
            return self._join([(element, name)] * (type_.bits // (element.bits or 1)))
        value = self.chosen.get(name.lower())
        value = value() if callable(value) else value
        if isinstance(value, bytes):
            return int.from_bytes(value.ljust(type_.bits // 8))
        if isinstance(type_, model.Special):
            is_text = isinstance(type_.base, model.Text)
            return int.from_bytes(self._time(type_)) if is_text else self.bits(type_.base)
        if isinstance(type_, model.Number):
            return self._number(type_, value)
        if type_.fixed is not None:
            return int.from_bytes(type_.fixed)
        if isinstance(type_, model.Raw):
            return self.rng.getrandbits(type_.bits)
        length = self.rng.randint(0, type_.bits // 8)
        letters = bytes(self.rng.choices(b"ABCDEFGHIJ xyz_0123456789", k=length))
        return int.from_bytes(letters.ljust(type_.bits // 8))

    def _join(self, parts):
        digits = "".join(format(self.bits(t, name), f"0{t.bits}b") for t, name in parts if t.bits)
        return int(digits or "0", 2)

    def _number(self, type_, value):
        if type_.format == "ascii":
            return int.from_bytes(self.text_number(type_, type_.bits // 8, value))
        if value is None and type_.native == "uint64" and type_.conversion:
            value = self.rng.getrandbits(type_.bits - 1)  # CODA 2.24 converts it as if signed
        if value is None:
            return self.rng.getrandbits(type_.bits)
        if type_.native in model.FLOATS:
            data = struct.pack(">f" if type_.bits == 32 else ">d", value)
        elif type_.bits % 8:
            return value % (1 << type_.bits)
        else:
            data = (value % (1 << type_.bits)).to_bytes(type_.bits // 8)
        return int.from_bytes(data, "little" if type_.little_endian else "big")

    def text_number(self, type_, width, value=None):
        rng = self.rng
        if value is not None:
            return b"%0*d" % (width, value % 10**width if value >= 0 else value)
        marks = [text for text, _ in type_.mappings if len(text) == width]
        if marks and rng.random() < 0.2:
            return rng.choice(marks)
        if type_.native in model.FLOATS:
            number = rng.uniform(-9, 9) * 10.0 ** rng.randint(-3, 3)
            forms = [
                b"%+.*E" % (rng.randint(0, 17), number),
                b"%.*f" % (rng.randint(0, 12), number),
            ]
            fitting = [form for form in forms if len(form) <= width]
            return (rng.choice(fitting) if fitting else b"%d" % rng.randint(0, 9)).rjust(width)
        top = (1 << int(type_.native.lstrip("uint")) - (type_.native[0] == "i")) - 1
        number = rng.randint(0, min(top, 10 ** max(1, width - 1) - 1))
        number *= -1 if type_.native[0] == "i" and width > 1 and rng.random() < 0.5 else 1
        forms = [b"%+0*d" % (width, number), b"%*d" % (width, number), b"%-*d" % (width, number)]
        return rng.choice([form for form in forms if len(form) == width])

    def _time(self, type_):
        rng = self.rng
        texts = [part.value for part in type_.value.walk() if isinstance(part.value, bytes)]
        if texts[:-1] and rng.random() < 0.15:
            return rng.choice(texts[:-1])
        parts = {
            "yyyy": rng.randint(1985, 2040),
            "MMM": rng.choice(MONTHS),
            "MM": rng.randint(1, 12),
            "dd": rng.randint(1, 28),
            "DDD": rng.randint(1, 365),
            "HH": rng.randint(0, 23),
            "mm": rng.randint(0, 59),
            "ss": rng.randint(0, 60),
        }

        def spell(match):
            if match[0][0] == "'":
                return match[0].strip("'")
            return str(parts.get(match[0], rng.randrange(10 ** len(match[0])))).zfill(len(match[0]))

        form = rng.choice(texts[-1].decode().split("|"))
        return re.sub(r"'[^']*'|yyyy|MMM|MM|dd|DDD|HH|mm|ss|S+", spell, form).encode()
