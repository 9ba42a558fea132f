"""One module for each file format. A reader yields a table or an error for every utterance."""
