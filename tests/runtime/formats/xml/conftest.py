import pytest

from tests.support import xml_samples


@pytest.fixture(scope="package")
def package(tmp_path_factory):
    return xml_samples.bindings(tmp_path_factory.mktemp("xml"))


@pytest.fixture(scope="package")
def product(package):
    return package.t.Orbit


@pytest.fixture
def orbit(product):
    return product.open(xml_samples.text().encode()).orbit
