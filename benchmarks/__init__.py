"""codabind against its peers. `make bench` runs it; docs/performance.md has the figures."""
