"""Training a phone layer for one source of phones."""
