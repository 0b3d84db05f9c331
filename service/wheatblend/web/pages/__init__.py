"""The pages. Each is a shell with no data, which fetches its view with a token and again on each event."""
