"""Formulas: parsed, checked for dimensions, and evaluated."""
