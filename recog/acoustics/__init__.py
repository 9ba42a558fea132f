"""Audio in, phone lattices out. Everything here needs the extra `[audio]`."""
