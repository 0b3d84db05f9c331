"""Taking records from Kafka, and committing only the offsets of finished ones."""
