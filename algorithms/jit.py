"""Numba decorators for inner loops that allocate nothing.

Without reference counting, passing arrays between such functions costs nothing.
"""

from numba import njit

kernel = njit(cache=True, nogil=True, _nrt=False, error_model="numpy")
inlined = njit(cache=True, _nrt=False, error_model="numpy", forceinline=True)
