"""The moves that the stages make on a solution."""
