"""The HTTP API and the pages. `settings`, `tokens` and `links` load no web framework."""
