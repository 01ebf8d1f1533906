"""What the tests, the conformance run and the benchmarks share."""
