"""Linear programs: the relaxation, and the bridge to GLOP."""
