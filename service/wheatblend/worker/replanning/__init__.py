"""Replanning growers, and publishing their plans."""
