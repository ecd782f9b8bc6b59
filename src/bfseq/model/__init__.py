"""What a user declares, and the types of results. No numerics."""
