"""What a recognizer makes of a column: the phone layer, for phones and for letters."""
