"""The layered bigrams: with letters as terminals, and with phones."""
