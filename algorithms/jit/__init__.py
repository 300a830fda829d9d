"""Compiling kernels with Numba, and keeping the machine code on disk."""

__all__: list[str] = []
