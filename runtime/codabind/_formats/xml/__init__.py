"""XML files, read through lxml."""
