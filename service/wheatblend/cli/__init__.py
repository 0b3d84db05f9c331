"""The `wheatblend` command."""
