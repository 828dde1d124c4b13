"""Turning the bytes of a user's file into text."""

import codecs
import re

_STRAY = re.compile(r"[\udc80-\udcff]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes) -> str:
    """The text with plain newlines, whatever encoding and line ends the file was saved with."""
    text = _characters(data).replace("\r\n", "\n").replace("\r", "\n")
    # DOS editors end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a")


def _characters(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    head = data[:2000]
    # LTspice writes UTF-16 with no mark: every other byte is then zero.
    if head.count(0) > len(head) // 4:
        little_endian = head[1::2].count(0) > head[::2].count(0)
        return data.decode("utf-16-le" if little_endian else "utf-16-be", errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return _legacy(data)


def _legacy(data: bytes) -> str:
    # UTF-8 to which another editor has added a stray byte or two.
    mixed = data.decode("utf-8", errors="surrogateescape")
    strays = len(_STRAY.findall(mixed))
    if len(re.findall(r"[^\x00-\x7f]", mixed)) > 3 * strays:
        return _STRAY.sub(lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), mixed)
    # A few stray bytes (µ, °, an accent) are too little to guess from, and are Western in practice.
    if re.search(rb"[\x80-\xff]{3}", data):
        from charset_normalizer import from_bytes

        guess = from_bytes(data).best()
        if guess and data.count(b"\xb5") <= str(guess).count("µ"):
            return str(guess)
    return data.decode("cp1252", errors="replace")
