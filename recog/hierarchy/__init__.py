"""The model of unknown words: listed and seen words, stems with affixes, and new roots."""
