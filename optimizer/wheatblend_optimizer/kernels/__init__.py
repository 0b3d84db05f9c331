"""The search's inner loops, compiled by numba. Weights are in steps of 10 kg throughout."""
