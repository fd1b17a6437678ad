"""Orthonormal polynomials, and the fitting of their coefficients."""
