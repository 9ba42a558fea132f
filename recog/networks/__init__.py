"""What is searched: words, unknown words, hot words, one sentence."""
