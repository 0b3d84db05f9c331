"""Measurements of the solver and the service. docs/performance.md has their results."""
