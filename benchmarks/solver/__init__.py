"""Benchmarks of the optimizer. `python -m benchmarks.solver --help` lists them."""
