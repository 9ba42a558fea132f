"""Inputs, results, output formats and the HTML page."""
