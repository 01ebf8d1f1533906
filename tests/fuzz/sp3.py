"""Any bytes as an SP3 file must read, or raise CodabindError."""

import warnings
from contextlib import suppress

import codabind
from codabind._formats.sp3.product import Sp3Product

from tests.support import sp3_files
from tests.support.walk import read_everything


def sp3(data):
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", codabind.CodabindWarning)
        with suppress(codabind.CodabindError):
            read_everything(Sp3Product.open(data, strict=False, mask=len(data) % 2 == 0))


def seeds():
    for seed, version in enumerate("acdd"):
        lines = sp3_files.made(version, epochs=2, velocity=seed % 2 == 1, seed=seed)
        yield sp3_files.joined(lines)
