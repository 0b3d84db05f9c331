"""Keeping checkpoints, noticing that Redis has lost something, and restoring it from Kafka."""
