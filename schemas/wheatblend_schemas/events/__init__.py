"""The events that the service reads and writes: CloudEvents 1.0, on Kafka."""
