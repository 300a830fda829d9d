"""Unpacks gzip, bzip2, xz and one-file zip, known by their content."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

from algorithms.core.errors import InputError

MAX_FILE_BYTES = 2**29
EXTENSIONS = (".gz", ".bz2", ".xz", ".zip")
_PIECE = 2**22


def _only_member(file: io.BytesIO) -> Any:
    archive = zipfile.ZipFile(file)
    names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX/|\.DS_Store$", n)]
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise InputError("this is a spreadsheet or office document; save it as CSV")
    if len(names) != 1:
        raise InputError(f"a zip file must hold one file, but this has {len(names)}; unpack it")
    check_size(archive.getinfo(names[0]).file_size)
    return archive.open(names[0])


_FORMATS: dict[str, tuple[bytes, Callable[[io.BytesIO], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
    "zip": (rb"PK(\x03\x04|\x05\x06)", _only_member),
}
_UNREAD = {
    b"\x28\xb5\x2f\xfd": "zstd",
    b"7z\xbc\xaf": "7-Zip",
    b"Rar!\x1a": "RAR",
    b"\x1f\x9d": "compress",
}
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)


def unpack(data: bytes) -> bytes:
    for start, name in _UNREAD.items():
        if data.startswith(start):
            raise InputError(f"the file is packed with {name}, which is not read; unpack it")
    for name, (start, opened) in _FORMATS.items():
        if re.match(start, data):
            try:
                # Measured first, so that one past the limit takes no memory.
                stream, size = opened(io.BytesIO(data)), 0
                while piece := stream.read(_PIECE):
                    check_size(size := size + len(piece))
                data = opened(io.BytesIO(data)).read()
            except InputError:
                raise
            except _DAMAGE as error:
                raise InputError(f"the {name} file is damaged: {error}") from None
            break
    if data[257:262] == b"ustar":
        raise InputError("this is a tar archive; unpack it")
    return data


def check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"the file is over the limit of {MAX_FILE_BYTES // 2**20} MiB")
