"""Signs and bits. Mode 0 is the most significant bit, and creators stand in ascending order."""
