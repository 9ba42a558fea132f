"""A local web page for growing a lexicon: propose, verify, learn (Parmar 1997, chapter 6)."""
