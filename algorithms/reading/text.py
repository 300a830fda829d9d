"""The one place where users' files are read and their bytes become text."""

import codecs
import re
from pathlib import Path

from algorithms.core.errors import InputError
from algorithms.reading.packing import check_size, unpack

_DAMAGED_UTF8 = "UTF-8 with stray bytes"
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp932", "cp949", "gbk", "big5", "euc_jp"]
# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: Path) -> bytes:
    try:
        check_size(path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None


def encoding_of(data: bytes) -> str:
    """The encoding that `data` is marked with or valid in; otherwise the likeliest code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if _try_decode(data, "utf-8") is not None:
        return "utf-8"
    lenient = data.decode(errors="replace")
    if 2 * lenient.count("\ufffd") < len(re.findall("[\x80-\u024f]", lenient)):
        return _DAMAGED_UTF8
    if re.search("[\u3041-\u30ff]", _try_decode(data, "cp932") or ""):
        return "cp932"
    words = re.findall(rb"[\x80-\xff]{2,}", data)
    if (
        words
        and all(re.fullmatch(rb"[\xa8\xb8\xc0-\xff][\xb8\xe0-\xff]+", w) for w in words)
        and max(map(len, words)) > 3
    ):
        return "cp1251"
    # Western accents come singly, and a detector has too little to go on with those.
    if re.search(rb"[\x80-\xff]{4}", data):
        from charset_normalizer import from_bytes

        if match := from_bytes(data, cp_isolation=_CODE_PAGES).best():
            return match.encoding
    return "cp1252" if _try_decode(data, "cp1252") is not None else "latin-1"


def decode(data: bytes) -> str:
    """Text with \\n line ends and no byte-order mark."""
    data = unpack(data)
    encoding = encoding_of(data)
    text = (
        data.decode(errors="replace") if encoding == _DAMAGED_UTF8 else _try_decode(data, encoding)
    )
    if text is None:
        raise InputError(f"the file starts as {encoding} text but is damaged or cut short")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError("this is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _try_decode(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None
