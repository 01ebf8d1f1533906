"""Arrays of XML records, from a package that the test generates. Never run."""

from typing import assert_type

import codabind
from orbits.t import Orbit  # type: ignore[import-not-found, unused-ignore]


def masks(path: str) -> None:
    points = codabind.open(path, expect=Orbit).orbit.point
    assert_type(points[points.quality == "GOOD"][0].x, float)
    assert_type(points[~(points.x != 0) | (points.quality == "BAD")][0].quality, str)
    print(points[points.quality == "GOOD"].xx)  # rejected
