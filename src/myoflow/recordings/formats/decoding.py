"""From a text file's bytes to UTF-8 with plain line ends."""

import codecs

from myoflow.errors import MyoflowError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
FALLBACK = "cp1252"


def to_utf8(name: str, data: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """The text, and whether its code page had to be guessed."""
    encoding = _marked(data) or encoding
    guessed = False
    if encoding or not data.isascii():
        try:
            text = data.decode(encoding or "utf-8", "replace")
        except UnicodeError:
            raise MyoflowError(f"{name}: it is not {encoding}. Correct --read encoding.") from None
        if encoding is None and (broken := text.count("\ufffd")):
            # A few stray bytes in real UTF-8 are damage, not a sign of another encoding.
            guessed = len(text) - len(text.encode("ascii", "ignore")) < 2 * broken
            if guessed:
                text = data.decode(FALLBACK, "replace")
        data = text.replace("\ufeff", "").encode(errors="replace")
    if b"\r" in data:
        # Python's csv module doubles the return on Windows.
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a"), guessed


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
