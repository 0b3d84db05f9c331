"""Real Kafka, Redis and `wheatblend serve` on loopback, for the integration tests and the benchmarks."""
