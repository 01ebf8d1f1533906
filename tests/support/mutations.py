"""Seeded damage to text files: bytes, words and whole lines."""

import re

from hypothesis import strategies as st

_WORDS = [b"", b"0", b"-1", b"1e999", b"nan", b"9" * 30, b" ", b"\n", b"\0", b"\xff", b"."]
_WORDS += [b"<", b">", b"&", b'"', b"<a/>", b"EOF", b"*", b"P", b"V", b"EP", b"UT1", b"999"]


@st.composite
def mutated(draw, data):
    for _ in range(draw(st.integers(1, 3))):
        kind = draw(st.sampled_from([rb"(?s).", rb"[\d.]+", rb"\w+", rb".*\n", rb"(?<=>)[^<\n]+"]))
        places = list(re.finditer(kind, data))
        if places:
            chance = draw(st.randoms(use_true_random=False))
            place, other = chance.choice(places), chance.choice(places)[0]
            piece = chance.choice([chance.choice(_WORDS), other, place[0] + other, b""])
            data = data[: place.start()] + piece + data[place.end() :]
    return data[: draw(st.integers(0, len(data)))] if draw(st.integers(0, 9)) == 9 else data
