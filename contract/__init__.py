"""The published description of the events, and what generates and guards it. Not part of the package."""
