"""Compiled inner loops share one set-up with `lattices`."""

from lattices.kernels import Flags, Floats, Ints, inlined, kernel, unmanaged_kernel, vector_kernel

__all__ = ["Flags", "Floats", "Ints", "inlined", "kernel", "unmanaged_kernel", "vector_kernel"]
