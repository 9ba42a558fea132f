"""The Decoder, its streams, confidences, rescoring and batches."""
