"""Bounds on a definition, far above any real one. docs/errors.md lists them."""

DOCUMENT_BYTES = 16 << 20
ARCHIVE_BYTES = 256 << 20
ARCHIVE_MEMBERS = 50_000
LINE_LENGTH = 100_000
NESTING = 32
FIELDS = 200_000
DIMENSIONS = 8
ITEM_BYTES = (1 << 31) - 1  # the largest numpy dtype
NAME_LENGTH = 128
EXPRESSION_NESTING = 64
