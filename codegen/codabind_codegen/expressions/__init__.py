"""CODA's expression language: text to a typed tree, and that to Python."""
