"""Exact derivatives of NumPy code."""
