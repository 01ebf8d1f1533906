"""Open any product."""

from typing import TypeAlias

from codabind._binary.product import BinaryProduct
from codabind._detect import Bindings, open_product
from codabind._hdf5.views import Hdf5Product
from codabind._source import SourceLike

Product: TypeAlias = BinaryProduct | Hdf5Product
"""Any whole file. Narrow it with `isinstance`, or use a generated package's own `open`."""


def open(source: SourceLike, *, bindings: Bindings = None, strict: bool = True) -> Product:
    """Detect the product in a path, URL, bytes or binary file object, and open it.

    Gzip, zip and tar are read in place. `bindings` names the generated packages to choose
    from; the default is every installed one.
    """
    product: Product = open_product(source, bindings, strict)
    return product
