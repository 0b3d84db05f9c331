"""Readers for the files that growers have: loads, grades, prices and plans."""
