"""SP3 orbit files, whose layout the format fixes."""
