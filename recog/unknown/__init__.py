"""The unknown words of a whole corpus: found, grouped, spelled together and ranked."""
