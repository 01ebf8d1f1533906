"""Maps, profiles and echograms."""
