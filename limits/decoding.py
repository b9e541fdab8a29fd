"""Finds the encoding of a text file that a person saved."""

import codecs
import re
from contextlib import suppress

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WESTERN_RUN = re.compile(r"[À-ÖØ-öø-ÿŒœŠšŽž\xa0µ°±–—…€£§²³×·•‘’„“”«»®™©ºª]{1,3}")


def decode(data: bytes) -> tuple[str, bool]:
    """The text, and whether what it holds beyond ASCII is certain. Raises ValueError for what is not text."""
    text, certain = _decode(data)
    text = text.rstrip("\0\x1a")  # Padding, and the end mark of DOS.
    if re.search(r"[\x00-\x08]", text):
        raise ValueError("control characters")
    return text, certain


def _decode(data: bytes) -> tuple[str, bool]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding), True
    start = data.rstrip(b"\0")[:1000]
    if start.count(0) > len(start) // 8:
        return data.decode("utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"), True
    with suppress(UnicodeDecodeError):
        return data.decode("utf-8"), True
    # Decoding without error proves nothing here: "µA" in Windows-1252 is also a rare character in GB18030.
    chinese, western = data.decode("gb18030", "replace"), data.decode("cp1252", "replace")
    is_chinese = all(map(_is_everyday_chinese, set(chinese)))
    is_western = all(_WESTERN_RUN.fullmatch(run) for run in set(re.findall(r"[^\x00-\x7f]+", western)))
    if is_chinese != is_western:
        return (chinese if is_chinese else western), True
    # In GB18030 a second byte can be ASCII, but never a comma, a semicolon or a quote, so the cells stay the same.
    return western, False


def _is_everyday_chinese(character: str) -> bool:
    """In GB2312, or one of the four-byte codes (µ, the minus sign) that no Western text could spell."""
    code = character.encode("gb18030")
    return character != "\ufffd" and (len(code) != 2 or min(code) >= 0xA1)
