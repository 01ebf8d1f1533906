import random

import codabind
import numpy as np
import pytest
from codabind._formats.xml.scientific import parse_lists

from tests.support.xml_samples import edited


def words(decimals, count=600):
    chance = random.Random(decimals)
    numbers = [chance.uniform(-10, 10) * 10.0 ** chance.randint(-40, 40) for _ in range(count)]
    return [f"{number:.{decimals}e}" for number in (*numbers, 0.0, -0.0)]


@pytest.mark.parametrize("decimals", range(1, 18))
def test_every_bit_is_that_of_float(decimals):
    found = words(decimals)
    texts = [" ".join(found[:5]), "", "\n\t".join(found[5:]) + " ", f"+{found[-2].upper()}"]
    for row, text in zip(parse_lists(texts), texts, strict=True):
        assert row.tobytes() == np.array([float(word) for word in text.split()]).tobytes()


@pytest.mark.parametrize("place", range(12))
def test_any_other_character_leaves_it_to_the_plain_way(place):
    for character in "x/:, \u00e9" + "5" * (place in (1, 8, 9)):
        word = "1.234567e+01"
        assert parse_lists([*words(6), word[:place] + character + word[place + 1 :]]) is None


def test_long_lists_in_a_file(product):
    found = words(6)
    data = edited('"2">1.5 -2 3e2 4', f'"301">{" ".join(found)}')
    pairs = zip(found[::2], found[1::2], strict=True)
    expected = [complex(float(real), float(imaginary)) for real, imaginary in pairs]
    assert product.open(data).orbit.header.gain.tolist() == expected
    with pytest.raises(codabind.FormatError, match="expected 300, found 301"):
        _ = product.open(data.replace(b'"301"', b'"300"')).orbit.header.gain
