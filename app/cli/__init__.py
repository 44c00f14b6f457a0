"""The `sparseface` command."""
