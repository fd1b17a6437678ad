"""Gaussian-process regression, and where to run a model next."""
