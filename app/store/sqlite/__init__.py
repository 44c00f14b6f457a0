"""What only SQLite needs: taking turns to write, real erasure, and care for the disk."""
