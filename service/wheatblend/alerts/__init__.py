"""Telling growers when to act: deciding on an alert, and delivering it."""
