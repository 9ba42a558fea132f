"""Back-off n-grams: look-up, estimation, and the ARPA and Sphinx files."""
