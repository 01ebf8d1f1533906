"""Coverage-guided fuzzing of the generator's three parsers. `make fuzz` runs it."""
