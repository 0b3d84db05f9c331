"""The service under a whole harvest, on real Kafka and Redis. `python -m benchmarks.fleet --help`."""
