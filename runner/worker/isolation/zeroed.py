"""Has NumPy hand out zeros for `np.empty`, through its C interface for allocators (NEP 49).

A scratch buffer otherwise holds whatever was in memory, and then no comparison can tell whether two
processes have built the same problem.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import PYFUNCTYPE, c_char_p, c_size_t, c_void_p, py_object

from numpy._core import _multiarray_umath  # type: ignore[attr-defined]

_Malloc = PYFUNCTYPE(c_void_p, c_void_p, c_size_t)
_NAME = b"mem_handler"
_SET_HANDLER, _GET_HANDLER = 304, 305  # places in NumPy's table of functions, which never change


class _Handler(ctypes.Structure):
    """NumPy's PyDataMem_Handler: the functions through which arrays get their memory."""

    _fields_ = (
        ("name_and_version", ctypes.c_char * 128),
        ("context", c_void_p),
        ("malloc", _Malloc),
        ("calloc", PYFUNCTYPE(c_void_p, c_void_p, c_size_t, c_size_t)),
        ("realloc", c_void_p),
        ("free", c_void_p),
    )


# NumPy passes pointers to C about in Python objects called capsules.
_pointer_in = PYFUNCTYPE(c_void_p, py_object, c_char_p)(("PyCapsule_GetPointer", ctypes.pythonapi))
_new_capsule = PYFUNCTYPE(py_object, c_void_p, c_char_p, c_void_p)(
    ("PyCapsule_New", ctypes.pythonapi)
)

_table = ctypes.cast(_pointer_in(_multiarray_umath._ARRAY_API, None), ctypes.POINTER(c_void_p))
_get_handler = PYFUNCTYPE(py_object)(_table[_GET_HANDLER])
_set_handler = PYFUNCTYPE(py_object, py_object)(_table[_SET_HANDLER])

# Our handler is the usual one, except that its malloc calls calloc.
_usual = _Handler.from_address(_pointer_in(_get_handler(), _NAME))
_calloc = _usual.calloc
_zeroing = _Handler.from_buffer_copy(_usual)
_zeroing.malloc = _Malloc(lambda context, size: _calloc(context, size, 1))


@contextmanager
def zeroed_memory() -> Iterator[None]:
    """Have every new array begin as zeros inside a `with` block."""
    before = _set_handler(_new_capsule(ctypes.addressof(_zeroing), _NAME, None))
    try:
        yield
    finally:
        _set_handler(before)
