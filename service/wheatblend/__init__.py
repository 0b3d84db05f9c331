"""Wheatblend blends a grower's loads into the lots that earn most."""
