"""Fixtures for the runtime's tests."""

import pytest

from tests.support import definitions, reference


@pytest.fixture(scope="session")
def cryosat_bindings(published, tmp_path_factory):
    """A package that opens each real CryoSat product."""
    types = sorted({path.name[8:18] for path in published.glob("products/CS_*")})
    folder = tmp_path_factory.mktemp("cryosat")
    return definitions.bindings([reference.archive("CRYOSAT")], folder, products=types)
