"""Small programs that use the shipped bindings."""
