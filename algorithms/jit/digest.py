"""A digest of all the source that a module's kernels may be compiled from.

A kernel's machine code also holds what the kernel calls from other files. So the digest covers
the module and every module of ours that it imports, directly or not. Only absolute imports at
the top level of a file are followed.
"""

import ast
import hashlib
from functools import cache
from pathlib import Path

import numba

_SOURCE_ROOT = Path(__file__).parents[2]


@cache
def source_digest(module: str) -> str:
    """Return 16 hex digits that change with the named module, its imports or Numba's version."""
    file_digests: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in file_digests:
            file_digests[name], imported = _digest_and_imports(name)
            waiting += imported
    everything = repr((sorted(file_digests.items()), numba.__version__))
    return hashlib.sha256(everything.encode()).hexdigest()[:16]


@cache
def _digest_and_imports(module: str) -> tuple[bytes, list[str]]:
    """Return the digest of one module's file, and the modules of ours that it imports."""
    content = _file_of(module).read_bytes()
    names = []
    for node in ast.parse(content).body:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names.append(str(node.module))
            names += [f"{node.module}.{alias.name}" for alias in node.names]  # may be modules too
    ours = [name for name in names if name.startswith("algorithms.") and _file_of(name).is_file()]
    return hashlib.sha256(content).digest(), ours


def _file_of(module: str) -> Path:
    path = _SOURCE_ROOT.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
