"""Drafts: transcripts in the formats that recognizers write, read so that they can be rewritten."""
