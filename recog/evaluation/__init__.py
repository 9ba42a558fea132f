"""Error rates and perplexities, by groups of speakers and with intervals."""
