"""The beam search and its word lattice. It sees only arrays."""
