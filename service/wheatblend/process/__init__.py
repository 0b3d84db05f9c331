"""What each process of the service has: logs, signals and a heartbeat."""
