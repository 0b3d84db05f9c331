"""Storing the facts in events, and asking for the replans that they call for."""
