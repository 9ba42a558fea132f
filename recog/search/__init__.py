"""Token passing: its input, its kernel, and the trellis that it leaves."""
