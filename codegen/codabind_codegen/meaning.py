"""What a field means, beyond where its bytes are. Supplements supply it."""

from __future__ import annotations

import attrs


@attrs.frozen(kw_only=True)
class Meaning:
    missing: tuple[float, ...] = ()
