"""Decodes the text files that users write, however their editor saved them."""

import codecs
import unicodedata
from pathlib import Path

from rtdrums.errors import RtdrumsError
from rtdrums.formats.reading import MEBIBYTE, read_bytes

MOST_TEXT_BYTES = 16 * MEBIBYTE
# UTF-32 comes first, because one of its marks starts like one of UTF-16.
_MARKED_ENCODINGS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_UNDECODED = "\N{REPLACEMENT CHARACTER}"
_DOS_END_OF_FILE = "\x1a"


def read_text(path: Path, most_bytes: int = MOST_TEXT_BYTES, code_page: str | None = None) -> str:
    return decode_text(read_bytes(path, most_bytes), path, code_page)


def decode_text(content: bytes, name: str | Path, code_page: str | None = None) -> str:
    """The text with "\\n" line ends, composed accents and no byte-order mark.

    `name` is for messages. A legacy code page cannot be told from another, so it is put up with
    only in comments, unless the kind of file has a usual `code_page`.
    """
    encoding = _encoding_of(content)
    text = content.decode(encoding, errors="replace")
    if code_page and encoding == "utf-8" and _UNDECODED in text:
        text = content.removeprefix(codecs.BOM_UTF8).decode(code_page, errors="ignore")
    if "\0" in text or text.startswith("{\\rtf"):
        raise RtdrumsError(f"{name} is not plain text. Save it as plain text, in UTF-8.")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{BOM}", "")
    if _UNDECODED in text:
        for number, line in enumerate(text.split("\n"), 1):
            if _UNDECODED in line.partition("#")[0].partition("//")[0]:
                raise RtdrumsError(f"{name}, line {number}, is not UTF-8. Save it as UTF-8.")
    return unicodedata.normalize("NFC", text.removesuffix(_DOS_END_OF_FILE))


def _encoding_of(content: bytes) -> str:
    for marks, encoding in _MARKED_ENCODINGS:
        if content.startswith(marks):
            return encoding
    # These files are mostly ASCII, so unmarked UTF-16 has a zero in every other byte.
    start = content[:512]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    return "utf-8"
