LABELS_TO_TELL = 20
def recognizer_of(table): return "hama" if len(table.symbols)==40 and table.origin=="ctc" else None
