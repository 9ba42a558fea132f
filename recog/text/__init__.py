"""Text as people write it: its words and their places, what is said for them, and lists of them."""
