"""CompreFace 1.2's recognition API, as a thin layer over the same operations."""
