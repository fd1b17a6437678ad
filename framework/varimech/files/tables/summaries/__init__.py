"""Rows of limits and statistics among the readings."""
