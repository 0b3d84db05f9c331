"""The facts and the last plans, in Redis."""
