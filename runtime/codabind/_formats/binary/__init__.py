"""Binary and ASCII products: layouts, positions in them, and whole-array decoding."""
