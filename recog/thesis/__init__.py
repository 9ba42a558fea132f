"""The models of Meng (1995) exactly as published, for the thesis' experiments."""
