"""What the tests and benchmarks compare the package with. It is not installed."""
