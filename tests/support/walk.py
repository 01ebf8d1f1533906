"""Ask a product for every field, going on past those that it refuses."""

from contextlib import suppress

import codabind


def read_everything(view):
    """Returns how many properties gave a value. Only CodabindError is passed over."""
    count = 0
    for name in dir(type(view)):
        if isinstance(getattr(type(view), name), property) and name not in ("raw", "shape"):
            with suppress(codabind.CodabindError):
                count += 1 + _inside(getattr(view, name))
    if 0 not in getattr(view, "shape", (0,)):
        count += read_everything(view[(-1,) * len(view.shape)])
    return count


def _inside(value):
    if isinstance(value, codabind.Partial):
        return _inside(value.values)
    if isinstance(value, tuple):
        return sum(map(_inside, value))
    return read_everything(value) if hasattr(value, "LAYOUT") else 0
