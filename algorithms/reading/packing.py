"""Unpacks gzip, bzip2 and xz files, and zip archives that hold one file.

A format is known by its signature, the bytes that it starts with, and never by the file's name.
"""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any

from algorithms.core.errors import InputError

MAX_FILE_BYTES = 2**29
"""The limit on a user's file, both before and after unpacking."""
EXTENSIONS = (".gz", ".bz2", ".xz", ".zip")

_PIECE_BYTES = 2**22
_TAR_SIGNATURE_PLACE = slice(257, 262)
_FOLDER_OR_MACOS_EXTRA = re.compile(r"/$|^__MACOSX/|\.DS_Store$")
_Opener = Callable[[io.BytesIO], Any]


def _open_only_member(file: io.BytesIO) -> IO[bytes]:
    """Open the one file in a zip archive."""
    archive = zipfile.ZipFile(file)
    names = [name for name in archive.namelist() if not _FOLDER_OR_MACOS_EXTRA.search(name)]
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise InputError("this is a spreadsheet or office document; save it as CSV")
    if len(names) != 1:
        raise InputError(f"a zip file must hold one file, but this has {len(names)}; unpack it")
    check_size(archive.getinfo(names[0]).file_size)
    return archive.open(names[0])


# Each format's signature, as a pattern, and the function that opens it.
_FORMATS: dict[str, tuple[bytes, _Opener]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
    "zip": (rb"PK(\x03\x04|\x05\x06)", _open_only_member),
}
_UNSUPPORTED_SIGNATURES = {
    b"\x28\xb5\x2f\xfd": "zstd",
    b"7z\xbc\xaf": "7-Zip",
    b"Rar!\x1a": "RAR",
    b"\x1f\x9d": "compress",
}
_ERRORS_FROM_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)


def unpack(data: bytes) -> bytes:
    """Return the content of a packed file, or `data` itself if it is not packed.

    Raises:
        InputError: The file is damaged, too large, or packed in a way that we do not read.
    """
    for signature, name in _UNSUPPORTED_SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(f"the file is packed with {name}, which is not read; unpack it")
    for name, (signature, opener) in _FORMATS.items():
        if re.match(signature, data):
            data = _decompress(data, name, opener)
            break
    if data[_TAR_SIGNATURE_PLACE] == b"ustar":
        raise InputError("this is a tar archive; unpack it")
    return data


def check_size(size: int) -> None:
    """Raise an InputError if a file of `size` bytes is over the limit."""
    if size > MAX_FILE_BYTES:
        raise InputError(f"the file is over the limit of {MAX_FILE_BYTES // 2**20} MiB")


def _decompress(data: bytes, format_name: str, opener: _Opener) -> bytes:
    try:
        # The first pass only measures, so that a file past the limit takes no memory.
        stream = opener(io.BytesIO(data))
        size = 0
        while piece := stream.read(_PIECE_BYTES):
            size += len(piece)
            check_size(size)
        return opener(io.BytesIO(data)).read()
    except InputError:  # it is a ValueError, but no sign of damage
        raise
    except _ERRORS_FROM_DAMAGE as error:
        raise InputError(f"the {format_name} file is damaged: {error}") from None
