"""Carrying alerts from their topic to the operator's destinations."""
