"""Noticing that Redis has lost something, and restoring it from Kafka."""
