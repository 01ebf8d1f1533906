"""How an SP3 file starts. Every file is asked, so this imports next to nothing."""

import re

from codabind._core.source import Source


def is_sp3(source: Source) -> bool:
    return re.match(rb"(?:\xef\xbb\xbf)?#[a-d][PV]\d{4} ", source.read(0, 16)) is not None
