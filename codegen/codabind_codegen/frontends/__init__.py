"""Documents to the model: text pages, HTML pages and CODA's formal definitions."""
