"""Pronouncing and spelling."""
