"""The model to a plan: every offset, Python name and type is settled before a template runs."""
