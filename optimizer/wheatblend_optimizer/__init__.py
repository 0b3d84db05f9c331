"""The blending problem and its solvers. It uses no network, and no file but its compiled code's cache."""
