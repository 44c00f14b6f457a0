"""Matrices in, coefficients out."""
