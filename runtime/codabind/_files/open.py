"""Open any product."""

from codabind._core.openable import Options
from codabind._core.source import SourceLike
from codabind._files.bindings import Bindings
from codabind._files.detect import open_product
from codabind._files.families import Product


def open(
    source: SourceLike, *, bindings: Bindings = None, strict: bool = True, mask: bool = False
) -> Product:
    """Detect the product in a path, URL, bytes or binary file object, and open it.

    Gzip, zip and tar are read in place. `bindings` names the generated packages to choose
    from; the default is every installed one.
    """
    product: Product = open_product(source, bindings, Options(strict, mask))
    return product
