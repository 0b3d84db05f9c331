"""Answering requests to commit and release lots."""
