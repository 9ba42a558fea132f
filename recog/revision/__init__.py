"""Revising a draft: decode its own sounds or its speech, and accept the changes that are likely."""
