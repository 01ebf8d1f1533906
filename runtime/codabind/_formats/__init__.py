"""One folder for each family of file formats. None imports another."""
