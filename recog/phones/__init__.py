"""Phone sets, their features, and the mappings between them. The tables are in `data`."""
