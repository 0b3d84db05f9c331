"""Talking to Kafka, for every part of the service but the Faust consumer."""
