"""The one place where users' files are read and their bytes become text.

Files come from any editor and any country, so the encoding is worked out from the content.
"""

import codecs
import re
from pathlib import Path

from algorithms.core.errors import InputError
from algorithms.reading.packing import check_size, unpack

_DAMAGED_UTF8 = "UTF-8 with stray bytes"
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp932", "cp949", "gbk", "big5", "euc_jp"]
# UTF-32 first: its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_ACCENTED_LATIN = re.compile("[\x80-\u024f]")
_JAPANESE_KANA = re.compile("[\u3041-\u30ff]")
# In cp1251: any Cyrillic letter, and then small ones.
_CYRILLIC_WORD = re.compile(rb"[\xa8\xb8\xc0-\xff][\xb8\xe0-\xff]+")
_END_PADDING = "\x00\x1a"  # zeros, and DOS's end-of-file mark


def read_bytes(path: Path) -> bytes:
    """Return the content of the file at `path`, or raise an InputError that says why not."""
    try:
        check_size(path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None


def decode(data: bytes) -> str:
    """Return a file's bytes as text, unpacked, with Unix line ends and no byte-order mark.

    Raises:
        InputError: The file is damaged, or is not text.
    """
    data = unpack(data)
    encoding = encoding_of(data)
    text = _try_decode(data, encoding)
    if text is None:
        raise InputError(f"the file starts as {encoding} text but is damaged or cut short")
    text = text.lstrip("\N{BYTE ORDER MARK}").rstrip(_END_PADDING)
    if "\x00" in text:
        raise InputError("this is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(data: bytes) -> str:
    """Return the encoding that `data` is marked with or valid in, or else the likeliest code page.

    The result is the name of a Python codec, except that damaged UTF-8 is described in words.
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16, every other byte of plain English text is zero.
    head = data[:4096]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if _try_decode(data, "utf-8") is not None:
        return "utf-8"
    if _is_mostly_utf8(data):
        return _DAMAGED_UTF8
    return _likeliest_code_page(data)


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether valid accented letters outnumber invalid bytes by more than two to one."""
    text = data.decode(errors="replace")
    return 2 * text.count("\N{REPLACEMENT CHARACTER}") < len(_ACCENTED_LATIN.findall(text))


def _likeliest_code_page(data: bytes) -> str:
    if _JAPANESE_KANA.search(_try_decode(data, "cp932") or ""):
        return "cp932"
    if _looks_cyrillic(data):
        return "cp1251"
    # Western accents come singly, and a detector has too little to go on with those.
    if re.search(rb"[\x80-\xff]{4}", data):
        from charset_normalizer import from_bytes

        if match := from_bytes(data, cp_isolation=_CODE_PAGES).best():
            return match.encoding
    return "cp1252" if _try_decode(data, "cp1252") is not None else "latin-1"


def _looks_cyrillic(data: bytes) -> bool:
    """Whether every run of bytes beyond ASCII is a word in cp1251, and one has over 3 letters."""
    words = re.findall(rb"[\x80-\xff]{2,}", data)
    return any(len(word) > 3 for word in words) and all(map(_CYRILLIC_WORD.fullmatch, words))


def _try_decode(data: bytes, encoding: str) -> str | None:
    """The text, or None if `data` is not valid in `encoding`."""
    if encoding == _DAMAGED_UTF8:
        return data.decode(errors="replace")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None
