"""What makes a plan valid: the problem, which loads may take part, and the exact verifier."""
