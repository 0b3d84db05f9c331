"""Settings, read from `WHEATBLEND_…` environment variables."""
