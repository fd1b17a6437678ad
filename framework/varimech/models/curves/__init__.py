"""Outputs that are curves, and the models that give them."""
