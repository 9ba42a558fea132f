"""Experiments and model builds. Run one with `python -m recipes.NAME DATA`."""
