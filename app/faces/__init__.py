"""Bytes in, vectors out."""
