"""Compiling kernels with Numba, and keeping the machine code on disk.

A kernel is an inner loop that Numba compiles. Other packages import only `decorators`.
"""

__all__: list[str] = []
