"""Decoding of text files, however an editor, an instrument or a spreadsheet saved them."""

import codecs

WINDOWS_CODE_PAGE = "cp1252"

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(head: bytes) -> str:
    """The codec of a file that begins with `head`.

    Text that is not Unicode does not say which code page it uses. It gives `WINDOWS_CODE_PAGE`,
    which is right for ASCII in all of them and a guess for every other character.
    """
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero that goes with each ASCII character.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return WINDOWS_CODE_PAGE
    return "utf-8"


def decode_text(data: bytes) -> str:
    """The text without its mark and with `\\n` for every line end. Bad bytes become U+FFFD."""
    text = data.decode(encoding_of(data), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
