"""Numerics for rare failures, in the space of independent standard normal variables."""
