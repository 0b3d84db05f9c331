"""Tokens, and the links that carry them."""
