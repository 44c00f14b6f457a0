"""Vectors in, answers out."""
